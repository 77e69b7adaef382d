# A string is released in its first mode and struck in its third, for one full period.
#   pdespec run specs/wave.yaml
description: The wave equation with an initial velocity
domain:
  x: [0, 1]
  t: [0, 2]
fields: [u]
parameters: {c: 1, strike: 4}
equations:
  wave: u_tt = c^2*u_xx
conditions:
  initial:
    at: t = 0
    equation: [u = sin(pi*x), u_t = strike*sin(3*pi*x)]
  ends:
    at: boundary
    equation: u = 0
reference:
  u: sin(pi*x)*cos(pi*c*t) + strike/(3*pi*c) * sin(3*pi*x)*sin(3*pi*c*t)
