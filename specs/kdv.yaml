# A solitary wave of height 2 travels at speed 4 without changing its shape.
#   pdespec run specs/kdv.yaml
description: A soliton of the Korteweg–de Vries equation
domain:
  x: [-6, 10]
  t: [0, 1]
fields: [u]
equations:
  kdv: u_t + 6*u*u_x + u_xxx = 0
conditions:
  initial:
    at: t = 0
    equation: u = 2/cosh(x)^2
  behind:
    at: x = -6
    equation: u = 2/cosh(6 + 4*t)^2
  ahead:
    at: x = 10
    equation: [u = 2/cosh(10 - 4*t)^2, u_x = -2*u*tanh(10 - 4*t)]
reference:
  u: 2/cosh(x - 4*t)^2
