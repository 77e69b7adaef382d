# Schäfer and Turek's case 2D-1. Nabh (1998) gives a drag of 5.57953523.
#   pdespec run specs/cylinder.yaml
description: Steady flow past a cylinder at a Reynolds number of 20, with its drag
domain: {x: [0, 2.2], y: [0, 0.41]}
geometry:
  shapes: {post: {disk: {center: [0.2, 0.2], radius: 0.05}}}
  region: box - post
fields: [u, v, p]
parameters: {nu: 0.001, U: 0.2, D: 0.1}
define:
  velocity: [u, v]
  force: p*normal - nu*dn(velocity)
equations:
  momentum: dot(grad(velocity), velocity) + grad(p) = nu*laplacian(velocity)
  mass: div(velocity) = 0
conditions:
  inlet: {at: x = 0, equation: [u = 6*U*y*(0.41 - y)/0.41^2, v = 0]}
  walls: {at: [y = 0, y = 0.41, post], equation: [u = 0, v = 0]}
  outlet: {at: x = 2.2, equation: [nu*u_x = p, v_x = 0]}
outputs:
  drag: 2*integral(force[0], post)/(U^2*D)
expect:
  outputs: {drag: [5.5795, 5.5796]}
