# EI w'''' = q: a 6 m steel beam sags under a heaped load and a sloping one. SI units.
#   pdespec run specs/beam.yaml
description: An Euler–Bernoulli beam, clamped at both ends
domain:
  x: [0, L]
fields: [w]
parameters: {L: 6, E: 2.1e11, I: 8.4e-5, heap: 1.2e4, slope: 2e4}
define:
  s: x/L
equations:
  bending: E*I*diff(w, x, 4) = heap*sin(pi*s) + slope*s
conditions:
  clamps:
    at: boundary
    equation: [w = 0, w_x = 0]
outputs:
  moment: -E*I*w_xx
reference:
  w: L^4/(E*I) * (heap*(sin(pi*s) - pi*s*(1 - s))/pi^4 + slope*s^2*(1 - s)^2*(s + 2)/120)
expect: {relative_l2: 1e-6}
