# Schäfer and Turek's case 2D-3: the inflow swells to Re = 100 and dies away, and vortices are shed.
description: Unsteady flow past a cylinder
domain: {x: [0, 2.2], y: [0, 0.41], t: [0, 8]}
geometry:
  shapes:
    post: {disk: {center: [0.2, 0.2], radius: 0.05}}
  region: box - post
fields: [u, v, p]
parameters: {nu: 0.001}
define:
  vel: [u, v]
  traction: p*normal - nu*dn(vel)
equations:
  momentum: diff(vel, t) + dot(grad(vel), vel) + grad(p) = nu*laplacian(vel)
  mass: div(vel) = 0
conditions:
  rest: {at: t = 0, equation: [u = 0, v = 0]}
  inlet: {at: x = 0, equation: [u = 6*sin(pi*t/8)*y*(0.41 - y)/0.41^2, v = 0]}
  walls: {at: [y = 0, y = 0.41, post], equation: [u = 0, v = 0]}
  outlet: {at: x = 2.2, equation: [nu*u_x = p, v_x = 0]}
outputs:
  drag: 20*integral(traction[0], post)
  lift: 20*integral(traction[1], post)
