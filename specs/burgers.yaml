# A sine wave steepens into a viscous shock at x = 0.
#   pdespec run specs/burgers.yaml
description: Burgers' equation at low viscosity
domain:
  x: [-1, 1]
  t: [0, 1]
fields: [u]
parameters: {nu: 0.01/pi}
equations:
  burgers: u_t + u*u_x = nu*u_xx
conditions:
  initial:
    at: t = 0
    equation: u = -sin(pi*x)
  ends:
    at: boundary
    equation: u = 0
reference:
  file: reference/burgers.npz
