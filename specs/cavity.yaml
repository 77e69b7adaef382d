# A sliding lid drives a vortex in a square cavity, at a Reynolds number of 100.
#   pdespec run specs/cavity.yaml
description: Steady Navier–Stokes flow in a lid-driven cavity
domain:
  x: [0, 1]
  y: [0, 1]
fields: [u, v, p]
parameters: {nu: 0.01}
define:
  velocity: [u, v]
equations:
  momentum: dot(grad(velocity), velocity) + grad(p) = nu*laplacian(velocity)
  mass: div(velocity) = 0
conditions:
  lid:
    at: y = 1
    equation: [u = 4*x*(1 - x), v = 0]
  walls:
    at: [x = 0, x = 1, y = 0]
    equation: [u = 0, v = 0]
  gauge:
    at: x = 0 and y = 0
    equation: p = 0
