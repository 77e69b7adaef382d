# pdespec sweep benchmarks/sweeps/allen_cahn_ablation.yaml
description: The paper's ablation for Allen–Cahn, scaled down. Without `set`, it is at full size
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
variants:
  RBA: &without_fourier
    network.kind: mlp
    network.fourier: null
    periodic: null
    conditions.ends: {at: [x = -1, x = 1], equation: u = -1, enforce: soft, points: 64}
  RBA + mMLP:
    <<: *without_fourier
    network.kind: mmlp
  RBA + Fourier: {network.kind: mlp}
  mMLP + Fourier: {equations.allen_cahn.weighting: {scheme: none}}
  RBA + mMLP + Fourier:
