# The velocimetry of Anagnostopoulos et al. (2024) at full size, on synthetic pulsatile flow in a
# tube: the paper's measurements of a mouse brain are not public. The schedule needs a GPU.
#   pdespec run specs/paper/flow.yaml
description: Three-dimensional flow from planar data, at the paper's settings
method: network
domain:
  x: [-1, 1]
  y: [0, 2]
  z: [-1, 1]
  t: [0, 1]
geometry:
  shapes:
    vessel:
      cloud: {file: ../data/tube_wall.csv, shrink: {along: y, layers: 200}}
  region: vessel
# The paper scales p by 100, which suits its vessel. Here the pressure is of order 10.
fields: {u: {scale: 0.1}, v: {scale: 1}, w: {scale: 0.1}, p: {scale: 10}}
parameters: {nu: 2*pi/9}
define:
  vel: [u, v, w]
equations:
  momentum: diff(vel, t) + dot(grad(vel), vel) + grad(p) = nu*laplacian(vel)
  mass: {equation: div(vel) = 0, weight: 10}
conditions:
  wall:
    at: vessel and 0 < y < 2
    equation: vel = [0, 0, 0]
    weight: 100
    points: 534375
    groups: 5625
    weighting: {eta: 2e-2}
data:
  across: {file: ../data/tube_planes.csv, columns: {u: across}, weight: 50, validation: 0.4}
  along: {file: ../data/tube_planes.csv, columns: {v: along}, weight: 5, validation: 0.4}
reference:
  file: ../data/tube_truth.csv

network: {layers: 8, width: 200, activation: sin, weight_norm: true}
sampling: {points: 4987500, groups: 52500, resample: none}
weighting: {scheme: rba, gamma: 0.999, eta: 2e-1, offset: 1}
training:
  scaling: false
  balance: false
  adapt: false
  precision: float32
  stages:
    - optimizer: adam
      steps: 250000
      learning_rate: 2e-3
      decay_rate: 0.9
      decay_steps: 10000
