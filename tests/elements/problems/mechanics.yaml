name: nearly_incompressible_tube
domain: {x: [0, 0.02], y: [0, 0.02]}
geometry:
  shapes:
    skin: {disk: {center: [0, 0], radius: 0.02}}
    bore: {disk: {center: [0, 0], radius: 0.01}}
  region: skin - bore
fields: [u, v]
parameters: {mu: 1e6, lam: 5e9, P: 1e5}
define:
  strain: sym(grad([u, v]))
  stress: 2*mu*strain + lam*trace(strain)*identity
  g: P/6*(1/(lam + mu) + 4e-4/mu/(x^2 + y^2))
equations: [div(stress) = 0]
conditions:
  - {at: bore, equation: "dot(stress, normal) = -P*normal"}
  - {at: skin, equation: "dot(stress, normal) = 0"}
  - {at: x = 0, equation: [u = 0, "stress[0][1] = 0"]}
  - {at: y = 0, equation: [v = 0, "stress[0][1] = 0"]}
outputs: {hoop: "integral(stress[1][1], y = 0)"}
reference: {u: g*x, v: g*y}
exact: {hoop: 1000}
---
name: reaction_of_a_clamp
domain: {x: [0, 4], y: [0, 1]}
fields: [u, v]
define:
  strain: sym(grad([u, v]))
  stress: 1.6e11*strain + 1.2e11*trace(strain)*identity
equations: ["div(stress) = [0, 77000]"]
conditions:
  - {at: x = 0, equation: [u = 0, v = 0]}
  - {at: [x = 4, y = 0, y = 1], equation: "dot(stress, normal) = 0"}
outputs: {shear: "integral(stress[0][1], x = 0)", moment: "integral(stress[0][0]*y, x = 0)"}
exact: {shear: -4*77000, moment: 8*77000}
---
name: bar_held_at_two_points
domain: {x: [0, 2], y: [0, 1]}
fields: [u, v]
define:
  strain: sym(grad([u, v]))
  stress: 2*strain + trace(strain)*identity
equations: [div(stress) = 0]
conditions:
  - {at: [x = 0, x = 2], equation: "dot(stress, normal) = 8*normal"}
  - {at: [y = 0, y = 1], equation: "dot(stress, normal) = 0"}
  - {at: x = 0 and y = 0, equation: [u = 0, v = 0]}
  - {at: x = 2 and y = 0, equation: v = 0}
reference: {u: 3*x, v: -y}
---
name: navier_plate
domain: {x: [0, 2], y: [0, 1]}
fields: [w]
define: {g: sin(pi*x/2)*sin(pi*y)}
equations: [3e4*laplacian(laplacian(w)) = 1e3*g]
conditions:
  - {at: [x = 0, x = 2], equation: [w = 0, w_xx = 0]}
  - {at: [y = 0, y = 1], equation: [w = 0, w_yy = 0]}
reference: {w: g/30/(1.25*pi^2)^2}
---
name: plate_with_free_edges
domain: {x: [0, pi], y: [-1, 1]}
fields: [w]
define: {g: sin(x)*(cosh(y) + y^2)}
equations: [laplacian(laplacian(w)) = laplacian(laplacian(g))]
conditions:
  - {at: [x = 0, x = pi], equation: [w = 0, w_xx + 0.3*w_yy = 0]}
  - at: [y = -1, y = 1]
    equation:
      - w_yy + 0.3*w_xx = diff(g, y, 2) + 0.3*diff(g, x, 2)
      - w_yyy + 1.7*w_xxy = diff(g, y, 3) + 1.7*diff(diff(g, x, 2), y)
reference: {w: g}
---
name: supported_round_plate
domain: {x: [-1, 1], y: [-1, 1]}
geometry: {shapes: {plate: {disk: {center: [0, 0], radius: 1}}}, region: plate}
fields: [w]
equations: [laplacian(laplacian(w)) = 64]
conditions: [{at: boundary, equation: [w = 0, laplacian(w) = 0.7*dn(w)]}]
reference: {w: (1 - x^2 - y^2)*(5.3/1.3 - x^2 - y^2)}
---
name: pipe_driven_by_pressure
coordinates: cylindrical
domain: {r: [0, 1e-3], z: [0, 0.01]}
fields: [u, w, p]
define: {vel: [u, 0, w], force: "1e3*dot(grad(vel), vel) + grad(p) - 1e-3*laplacian(vel)"}
equations: ["force[0] = 0", "force[2] = 0", div(vel) = 0]
conditions:
  - {at: r = 1e-3, equation: [u = 0, w = 0]}
  - {at: z = 0, equation: [u = 0, p = 4]}
  - {at: z = 0.01, equation: [u = 0, p = 0]}
outputs: {flow: "integral(w, z = 0.01)"}
reference: {w: 1e5*(1e-6 - r^2), p: 4 - 400*z}
exact: {flow: pi*1e5*1e-12/2}
---
name: torque_between_cylinders
domain: {x: [-2, 2], y: [-2, 2]}
geometry:
  shapes:
    cup: {disk: {center: [0, 0], radius: 2}}
    bob: {disk: {center: [0, 0], radius: 1}}
  region: cup - bob
fields: [u, v, p]
define:
  vel: [u, v]
  stress: 0.2*sym(grad(vel)) - p*identity
  g: (4/(x^2 + y^2) - 1)/3
equations: ["dot(grad(vel), vel) = div(stress)", div(vel) = 0]
conditions: [{at: bob, equation: [u = -y, v = x]}, {at: cup, equation: [u = 0, v = 0]}]
outputs: {torque: "integral(dot([-y, x], dot(stress, normal)), bob)"}
reference: {u: -g*y, v: g*x}
exact: {torque: 4*pi*0.1*4/3}
---
name: fluid_beside_a_solid
domain: {x: [0, 1], y: [-0.5, 1]}
fields: [u, v, p, T]
define: {vel: [u, v], k: "where(y < 0, 4, 1)"}
equations:
  - {at: y > 0, equation: grad(p) = laplacian(vel)}
  - {at: y > 0, equation: div(vel) = 0}
  - {at: y > 0, equation: u*T_x + v*T_y = div(k*grad(T))}
  - {at: y < 0, equation: div(k*grad(T)) = 0}
conditions:
  - {at: [y = 0, y = 1, x = 0 and y > 0, x = 1 and y > 0], equation: [u = y, v = 0]}
  - {at: boundary, equation: "T = x + where(y < 0, y/4, y + y^3/6)"}
reference: {u: y, T: "x + where(y < 0, y/4, y + y^3/6)"}
---
name: heated_cavity
description: De Vahl Davis's, at a Rayleigh number of 1e4; the Nusselt number is Le Quéré's and Hortmann's
domain: {x: [0, 1], y: [0, 1]}
fields: [u, v, p, T]
define: {vel: [u, v]}
equations:
  - dot(grad(vel), vel) + grad(p) = 0.71*laplacian(vel) + [0, 0.71e4*T]
  - div(vel) = 0
  - dot(vel, grad(T)) = laplacian(T)
conditions:
  - {at: boundary, equation: [u = 0, v = 0]}
  - {at: x = 0, equation: T = 1}
  - {at: x = 1, equation: T = 0}
  - {at: [y = 0, y = 1], equation: dn(T) = 0}
outputs: {Nu: "integral(dn(T), x = 0)"}
exact: {Nu: 2.24482}
---
name: sphere_in_creeping_flow
coordinates: spherical
domain: {r: [1, 3], theta: [0, pi]}
fields: [u, v, p]
define:
  vel: [u, v, 0]
  stress: 2*sym(grad(vel)) - p*identity
  U: cos(theta)*(1 - 1.5/r + 0.5/r^3)
  V: -sin(theta)*(1 - 0.75/r - 0.25/r^3)
equations: ["div(stress)[0] = 0", "div(stress)[1] = 0", div(vel) = 0]
conditions: [{at: [r = 1, r = 3], equation: [u = U, v = V]}]
outputs: {drag: "integral(stress[0][0]*cos(theta) - stress[0][1]*sin(theta), r = 1)"}
reference: {u: U, v: V}
exact: {drag: 6*pi}
---
name: ball_in_a_block
domain: {x: [0, 1], y: [0, 1], z: [0, 1]}
geometry: {shapes: {ball: {sphere: {center: [0, 0, 0], radius: 0.5}}}, region: box}
fields: [V]
define: {k: "where(inside(ball), 4, 1)", g: "z*(1 - 0.0625/max(x^2 + y^2 + z^2, 0.25)^1.5)"}
equations: [div(k*grad(V)) = 0]
conditions:
  - {at: [x = 0, y = 0], equation: dn(V) = 0}
  - {at: [z = 0, x = 1, y = 1, z = 1], equation: V = g}
reference: {V: g}
---
name: point_loaded_plate
domain: {x: [-1, 1], y: [-1, 1]}
geometry: {shapes: {d: {disk: {center: [0, 0], radius: 1}}}, region: d}
fields: [w]
define: {s: x^2 + y^2}
equations: [laplacian(laplacian(w)) = delta(x)*delta(y)]
conditions: [{at: d, equation: [w = 0, dn(w) = 0]}]
reference: {w: (s*log(s) + 1 - s)/(16*pi)}
---
name: pressure_given_in_a_corner
domain: {x: [0, 2], y: [0, 1]}
fields: [u, v, p]
define: {V: [u, v], G: [exp(x)*sin(y), exp(x)*cos(y)]}
equations: ["dot(grad(V), V) + grad(p) = 0.5*laplacian(V)", div(V) = 0]
conditions:
  - {at: boundary, equation: ["u = G[0]", "v = G[1]"]}
  - {at: x = 0 and y = 0, equation: p = 7}
reference: {u: "G[0]", p: 7.5 - exp(2*x)/2}
---
name: slipping_wall_without_pressure
description: The pressure vanishes, so only what the curved walls leave of it is found
domain: {x: [-3, 3], y: [-3, 3]}
geometry:
  shapes:
    wall: {disk: {center: [0, 0], radius: 3}}
    shaft: {disk: {center: [0, 0], radius: 2}}
  region: wall - shaft
fields: [u, v, p]
define:
  V: [u, v]
  S: 2*sym(grad(V)) - p*identity
  along: ["-normal[1]", "normal[0]"]
  turn: 0.25*(-1/3 + 52/3/(x^2 + y^2))
equations: [div(S) = 0, div(V) = 0]
conditions:
  - {at: shaft, equation: [u = -y, v = x]}
  - {at: wall, equation: ["dot(V, normal) = 0", "dot(along, dot(S, normal)) = -104/129*dot(V, along)"]}
reference: {u: -y*turn, v: x*turn}
