# pdespec sweep benchmarks/sweeps/helmholtz_weights.yaml
description: RBA, self-adaptive and no weights on Helmholtz, without Fourier features or term weights
spec: ../../specs/paper/helmholtz_fourier.yaml
seeds: [0, 1, 2]
set:
  network.layers: 3
  network.width: 24
  sampling.method: latin_hypercube
  sampling.points: 2048
  training.stages:
    - {optimizer: adam, steps: 5000, precision: float32, learning_rate: 5e-3, decay_rate: 0.7, decay_steps: 1000}
  network.fourier: null
  conditions.walls.weight: 1
  equations.helmholtz.weighting: null
variants:
  RBA: {weighting: {scheme: rba, gamma: 0.999, eta: 1e-3}}
  SA: {weighting: {scheme: sa}}
  plain:
