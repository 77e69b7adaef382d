# A conductivity that varies in space, from 400 synthetic temperatures and the flux on one edge.
#   pdespec run specs/inverse/conductivity.yaml
description: A hidden conductivity in a plate
domain:
  x: [0, 1]
  y: [0, 1]
fields: [T, k]
define:
  r: sqrt((x + 1)^2 + (y - 0.5)^2)
equations:
  conduction: div(k*grad(T)) = 0
conditions:
  flux:
    at: x = 0
    equation: k*T_x = (1 + 4*(y - 0.5)^2/r^2)/r^2
data:
  probes: {file: ../data/plate.csv}
reference:
  T: r
  k: (1 + 4*(y - 0.5)^2/r^2)/r
