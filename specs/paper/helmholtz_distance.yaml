# Helmholtz with a distance function, as in Anagnostopoulos et al. (2024).
# The paper's tables print 1,201 points; its code uses this 101 × 101 grid.
#   pdespec run specs/paper/helmholtz_distance.yaml --set sampling.points=1225
description: The Helmholtz equation with a distance function, at the paper's settings
method: network
domain:
  x: [-1, 1]
  y: [-1, 1]
fields:
  u: {form: (x^2 - 1)*(y^2 - 1)*net}
parameters: {a1: 1, a2: 4, k: 1}
define:
  q: (k^2 - (a1*pi)^2 - (a2*pi)^2) * sin(a1*pi*x) * sin(a2*pi*y)
equations:
  helmholtz:
    equation: laplacian(u) + k^2*u = q
    weighting: {scheme: rba, gamma: 0.999, eta: 1e-2}
conditions:
  walls:
    at: boundary
    equation: u = 0
reference:
  u: sin(a1*pi*x) * sin(a2*pi*y)

network:
  kind: mmlp
  layers: 6
  width: 128
  activation: tanh
sampling: {method: grid, points: 10201, resample: none}
weighting: {scheme: none}
training:
  scaling: false
  balance: false
  adapt: false
  stages:
    - optimizer: adam
      steps: 20000
      precision: float32
      learning_rate: 5e-3
      decay_rate: 0.7
      decay_steps: 1000
    - optimizer: lbfgs
      steps: 2000
      precision: float64
