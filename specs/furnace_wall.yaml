# (k T')' = 0, with k(T) from a synthetic table. The flux is ∫k dT over the thickness. SI units.
#   pdespec run specs/furnace_wall.yaml
description: A wall whose conductivity rises with its temperature
domain:
  x: [0, 0.25]
fields: [T]
define:
  k: {file: data/firebrick.csv, interpolation: linear}
equations:
  conduction: div(k*grad(T)) = 0
conditions:
  hot: {at: x = 0, equation: T = 1200}
  cold: {at: x = 0.25, equation: T = 300}
outputs:
  flux: mean(-k*T_x)
expect:
  outputs: {flux: [5639.9, 5640.1]}
