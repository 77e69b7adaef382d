# The viscosity of Burgers' equation from 2,000 synthetic samples with 1% noise. It is 0.01/π.
#   pdespec run specs/inverse/viscosity.yaml
description: An unknown viscosity, guessed ten times too high
domain:
  x: [-1, 1]
  t: [0, 1]
fields: [u]
unknowns:
  nu: {guess: 0.03}
equations:
  burgers: u_t + u*u_x = nu*u_xx
data:
  samples: {file: ../data/burgers.csv}
reference:
  file: ../reference/burgers.npz
