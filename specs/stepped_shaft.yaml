# (EI w'')'' = Pδ: a shaft with a stiff middle, on two supports, under a point load. SI units.
# By the unit-load method, it sags 11/12 mm.
#   pdespec run specs/stepped_shaft.yaml
description: A stepped beam under a point load
domain:
  x: [0, 4]
fields: [w]
parameters: {P: 1000}
define:
  EI: where(1 < x < 3, 2e6, 5e5)
equations:
  bending: diff(EI*w_xx, x, 2) = P*delta(x - 2)
conditions:
  supports: {at: boundary, equation: [w = 0, w_xx = 0]}
outputs:
  moment: -EI*w_xx
  sag: w(x = 2)
expect:
  outputs: {sag: [9.16666e-4, 9.16667e-4]}
