# pdespec sweep benchmarks/sweeps/flow_ablation.yaml
description: The paper's ablation for the flow, scaled down. Without `set`, it is at full size
spec: ../../specs/paper/flow.yaml
seeds: [0, 1, 2]
set:
  network.layers: 3
  network.width: 32
  sampling: {points: 25600, groups: 256, resample: none}
  conditions.wall.points: 12800
  conditions.wall.groups: 128
  data.across.points: 360
  data.along.points: 360
  training.stages:
    - {optimizer: adam, steps: 5000, learning_rate: 5e-3, decay_rate: 0.9, decay_steps: 200}
variants:
  weight normalisation: {weighting: {scheme: none}, conditions.wall.weighting: null}
  RBA: {network.weight_norm: false}
  RBA + weight normalisation:
  SA + weight normalisation: {weighting: {scheme: sa}, conditions.wall.weighting: null}
