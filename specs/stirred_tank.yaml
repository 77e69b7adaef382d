# A slab takes up a solute from a well-mixed tank of volume V, whose concentration is its face's.
#   pdespec run specs/stirred_tank.yaml
description: Diffusion into a slab from a finite bath
domain:
  x: [0, 1]
  t: [0, 1]
fields:
  c: {}
  bath: {depends_on: [t]}
parameters: {k: 3*pi/4, V: 1/k}
define:
  exact: 1 - cos(k*(1 - x))*exp(-k^2*t)
equations:
  slab: c_t = c_xx
  tank: V*bath_t = c_x(x = 0)
conditions:
  start: {at: t = 0, equation: [c = exact, bath = exact(x = 0)]}
  face: {at: x = 0, equation: c = bath}
  back: {at: x = 1, equation: c_x = 0}
outputs:
  total: integral(c) + V*bath
reference: {c: exact, bath: exact(x = 0)}
expect: {relative_l2: 1e-5}
