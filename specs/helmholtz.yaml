# Δu + k²u = q on a square: a forced standing wave.
#   pdespec run specs/helmholtz.yaml
description: The Helmholtz equation on a square with fixed walls
method: network
domain:
  x: [-1, 1]
  y: [-1, 1]
fields: [u]
parameters: {a1: 1, a2: 4, k: 1}
define:
  q: (k^2 - (a1*pi)^2 - (a2*pi)^2) * sin(a1*pi*x) * sin(a2*pi*y)
equations:
  helmholtz: laplacian(u) + k^2*u = q
conditions:
  walls:
    at: boundary
    equation: u = 0
reference:
  u: sin(a1*pi*x) * sin(a2*pi*y)
