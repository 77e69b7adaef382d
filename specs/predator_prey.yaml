# Two populations rise and fall in turn, over more than three cycles.
#   pdespec run specs/predator_prey.yaml
description: The Lotka–Volterra equations
domain:
  t: [0, 12]
fields: [prey, predators]
parameters: {birth: 1.5, predation: 1, conversion: 1, death: 3}
equations:
  prey_balance: prey_t = birth*prey - predation*prey*predators
  predator_balance: predators_t = conversion*prey*predators - death*predators
conditions:
  initial:
    at: t = 0
    equation: [prey = 1, predators = 1]
reference:
  file: reference/predator_prey.npz
