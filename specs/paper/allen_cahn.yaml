# Allen–Cahn as in Anagnostopoulos et al. (2024). The full schedule needs a GPU.
#   pdespec run specs/paper/allen_cahn.yaml
description: The Allen–Cahn equation at the paper's settings
method: network
domain:
  x: [-1, 1]
  t: [0, 1]
periodic: [x]
fields: [u]
equations:
  allen_cahn:
    equation: u_t - 1e-4*u_xx + 5*u^3 - 5*u = 0
    weighting: {scheme: rba, gamma: 0.999, eta: 1e-2}
conditions:
  initial:
    at: t = 0
    equation: u = x^2 * cos(pi*x)
    enforce: soft
    weight: 100
    points: 512
reference:
  file: ../reference/allen_cahn.npz

network:
  kind: mmlp
  layers: 6
  width: 128
  activation: tanh
  fourier: {harmonics: 10, constant: true}
sampling: {method: latin_hypercube, points: 25600, resample: none}
weighting: {scheme: none}
training:
  scaling: false
  balance: false
  adapt: false
  precision: float32
  stages:
    - optimizer: adam
      steps: 300000
      learning_rate: 1e-3
      decay_rate: 0.9
      decay_steps: 5000
