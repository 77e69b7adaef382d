# A well, as a point sink, draws down a leaky aquifer under a round island. Metres and days.
#   pdespec run specs/well.yaml
description: Steady drawdown round a well
domain:
  x: [-R, R]
  y: [-R, R]
geometry:
  shapes:
    island: {disk: {center: [0, 0], radius: R}}
  region: island
fields: [s]
parameters: {R: 1000, T: 50, B: 200, Q: 100}
define:
  d: sqrt(x^2 + y^2)/B
equations:
  flow: T*(s/B^2 - laplacian(s)) = Q*delta(x)*delta(y)
conditions:
  shore: {at: boundary, equation: s = 0}
outputs:
  piezometer: s(x = 30, y = 40)
reference:
  s: Q/(2*pi*T) * (besselk(0, d) - besseli(0, d)*besselk(0, R/B)/besseli(0, R/B))
expect: {relative_l2: 1e-3}
