# -Δψ/2 - ψ/r = Eψ in atomic units. The exact levels are -1/2n²: -0.5, -0.125 and -0.0556.
#   pdespec run specs/hydrogen.yaml
description: The three lowest s states of the hydrogen atom
coordinates: spherical
domain:
  r: [0, 80]
fields: [psi]
eigenvalues:
  E: {count: 3, near: -0.6}
equations:
  schrodinger: -laplacian(psi)/2 - psi/r = E*psi
conditions:
  far: {at: r = 80, equation: psi = 0}
expect: {status: converged}
