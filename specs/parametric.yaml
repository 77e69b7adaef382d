# One run solves every Péclet number from 1 to 20; a layer forms at x = 1 as it grows.
#   pdespec run specs/parametric.yaml
description: A family of advection–diffusion problems
domain:
  x: [0, 1]
fields: [u]
parameters:
  Pe: {range: [1, 20]}
equations:
  transport: u_x - u_xx/Pe = 1
conditions:
  ends:
    at: boundary
    equation: u = 0
reference:
  u: x - (exp(Pe*x) - 1)/(exp(Pe) - 1)
