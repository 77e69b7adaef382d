# pdespec sweep benchmarks/sweeps/helmholtz_ablation.yaml
description: The paper's ablation for Helmholtz, scaled down. Without `set`, it is at full size
spec: ../../specs/paper/helmholtz_fourier.yaml
seeds: [0, 1, 2]
set:
  network.layers: 3
  network.width: 24
  sampling.points: 4096
  training.stages:
    - {optimizer: adam, steps: 3000, precision: float32, learning_rate: 5e-3, decay_rate: 0.7, decay_steps: 400}
    - {optimizer: lbfgs, steps: 300, precision: float64}
variants:
  RBA: {network.kind: mlp, network.fourier: null}
  RBA + mMLP: {network.fourier: null}
  mMLP + Fourier: {equations.helmholtz.weighting: {scheme: none}}
  RBA + Fourier: {network.kind: mlp}
  RBA + mMLP + Fourier:
  RBA + mMLP + distance: &distance
    network.fourier: null
    fields: {u: {form: (x^2 - 1)*(y^2 - 1)*net}}
    conditions.walls: {at: boundary, equation: u = 0}
    equations.helmholtz.weighting: {scheme: rba, gamma: 0.999, eta: 1e-2}
  RBA + distance:
    <<: *distance
    network.kind: mlp
  mMLP + distance:
    <<: *distance
    equations.helmholtz.weighting: {scheme: none}
