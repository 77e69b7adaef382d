# -Δu = f in a cube: the potential of a charge pattern under a charged lid.
#   pdespec run specs/poisson_3d.yaml
description: Poisson's equation in three dimensions
domain:
  x: [0, 1]
  y: [0, 1]
  z: [0, 1]
fields: [u]
define:
  charge: 50 * sin(2*pi*x) * sin(pi*y) * sin(2*pi*z)
equations:
  poisson: -laplacian(u) = charge
conditions:
  lid:
    at: z = 1
    equation: u = sin(pi*x) * sin(pi*y)
  grounded:
    at: [x = 0, x = 1, y = 0, y = 1, z = 0]
    equation: u = 0
reference:
  u: charge/(9*pi^2) + sin(pi*x) * sin(pi*y) * sinh(sqrt(2)*pi*z)/sinh(sqrt(2)*pi)
