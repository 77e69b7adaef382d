description: Steady flow in a cavity under a sliding lid
domain:
  x: [0, 1]
  y: [0, 1]
fields: [u, v, p]
parameters: {Re: 100}
define:
  velocity: [u, v]
equations:
  momentum: u*diff(velocity, x) + v*diff(velocity, y) + grad(p) = laplacian(velocity)/Re
  mass: div(velocity) = 0
conditions:
  lid:
    at: y = 1
    equation: velocity = [16*x^2*(1 - x)^2, 0]
  walls:
    at: [x = 0, x = 1, y = 0]
    equation: velocity = [0, 0]
outputs:
  vorticity: curl(velocity)
