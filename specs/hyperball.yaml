# Reaction and diffusion in a ball of five dimensions, where no mesh would fit. A network solves this.
#   pdespec run specs/hyperball.yaml
description: A ball in five dimensions
domain: {a: [-1, 1], b: [-1, 1], c: [-1, 1], d: [-1, 1], e: [-1, 1]}
geometry:
  shapes:
    ball: {sphere: {center: [0, 0, 0, 0, 0], radius: 1}}
  region: ball
fields: [u]
define:
  wave: exp((a + b + c + d + e)/2)
equations:
  balance: laplacian(u) = 5/4*u
conditions:
  wall: {at: boundary, equation: dn(u) + u = dn(wave) + wave}
accuracy: 1e-4
reference: {u: wave}
expect: {relative_l2: 1e-4}
