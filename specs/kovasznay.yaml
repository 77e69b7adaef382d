# The steady wake behind a grid. Only velocities are given, so p is fixed up to a constant.
#   pdespec run specs/kovasznay.yaml
description: Kovasznay flow at a Reynolds number of 40
domain:
  x: [-0.5, 1]
  y: [-0.5, 1.5]
fields: [u, v, p]
parameters: {Re: 40}
define:
  lambda: Re/2 - sqrt(Re^2/4 + 4*pi^2)
  velocity: [u, v]
  wake: [-cos(2*pi*y), lambda/(2*pi) * sin(2*pi*y)]
equations:
  momentum: dot(grad(velocity), velocity) + grad(p) = laplacian(velocity)/Re
  mass: div(velocity) = 0
conditions:
  inlet:
    at: x = -0.5
    equation: velocity = [1, 0] + exp(-lambda/2)*wake
  outlet:
    at: x = 1
    equation: velocity = [1, 0] + exp(lambda)*wake
  sides:
    at: [y = -0.5, y = 1.5]
    equation: velocity = [1 + exp(lambda*x), 0]
reference:
  u: 1 + exp(lambda*x)*wake[0]
  v: exp(lambda*x)*wake[1]
  p: (1 - exp(2*lambda*x))/2
