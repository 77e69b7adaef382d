- id: pdespec-validate
  name: pdespec validate
  description: Check PDE specs without solving them.
  entry: pdespec validate
  language: python
  files: (^|/)specs/.*\.ya?ml$|\.pde\.ya?ml$
