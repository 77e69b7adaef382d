# pdespec sweep benchmarks/sweeps/allen_cahn_weights.yaml
description: RBA, self-adaptive and no weights on Allen–Cahn, without Fourier features or term weights
spec: ../../specs/paper/allen_cahn.yaml
seeds: [0, 1, 2]
set:
  domain.t: [0, 0.5]
  ignore: [data-outside]
  network.layers: 3
  network.width: 24
  sampling.points: 1536
  conditions.initial.points: 128
  training.stages:
    - {optimizer: adam, steps: 6000, learning_rate: 5e-3, decay_rate: 0.9, decay_steps: 200}
  network.fourier: null
  periodic: null
  conditions.ends: {at: [x = -1, x = 1], equation: u = -1, enforce: soft, points: 64}
  conditions.initial.weight: 1
  equations.allen_cahn.weighting: null
variants:
  RBA: {weighting: {scheme: rba, gamma: 0.999, eta: 1e-3}}
  SA: {weighting: {scheme: sa}, conditions.initial.weighting: {start: [0, 100]}}
  plain:
