description: Poisson's equation on a square
domain:
  x: [0, 1]
  y: [0, 1]
fields: [u]
define:
  source: 2*pi^2 * sin(pi*x) * sin(pi*y)
equations:
  poisson: -laplacian(u) = source
conditions:
  walls:
    at: boundary
    equation: u = 0
# A known answer is only reported against. Delete it when you change the problem.
reference:
  u: sin(pi*x) * sin(pi*y)
