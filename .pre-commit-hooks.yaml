- id: pdespec-validate
  name: pdespec validate
  description: Check PDE specs without solving them.
  entry: pdespec validate --changed
  language: python
  # YAML in the places for specs, and any other file, which a spec may read.
  files: (^|/)specs/|\.pde\.ya?ml$|^(?!.*\.ya?ml$)
  # A deleted file is not passed on, but it can break a spec too.
  always_run: true
  require_serial: true
