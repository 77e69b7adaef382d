# Sound problems that look like a mistake: balanced flows, spare conditions, forms and unknowns.

flow through a contraction, given at both ends:
  domain: {x: [0, 4e-3], y: [0, 1e-3]}
  geometry: {shapes: {lip: {box: {low: [2e-3, 5e-4], high: [4e-3, 1e-3]}}}, region: box - lip}
  fields: [u, v, p]
  equations: [1e-3*laplacian(u) = p_x, 1e-3*laplacian(v) = p_y, u_x + v_y = 0]
  conditions:
    - {at: x = 0, equation: [u = sin(pi*y/1e-3), v = 0]}
    - {at: x = 4e-3, equation: [u = 2*sin(pi*y/5e-4), v = 0]}
    - {at: [y = 0, y = 1e-3, lip], equation: [u = 0, v = 0]}

a nozzle in cylindrical coordinates, whose two profiles carry the same flow:
  domain: {r: [0, 1], z: [0, 2]}
  fields: [u, w, p]
  equations:
    - u_rr + u_r/r - u/r^2 + u_zz = p_r
    - w_rr + w_r/r + w_zz = p_z
    - u_r + u/r + w_z = 0
  conditions:
    - {at: r = 1, equation: [u = 0, w = 0]}
    - {at: r = 0, equation: [u = 0, w_r = 0]}
    - {at: z = 0, equation: [u = 0, w = 1 - r^2]}
    - {at: z = 2, equation: [u = 0, w = 1.5*(1 - r^2)^2]}

a turning cylinder in a box with slip walls:
  domain: {x: [-2, 3], y: [-2, 2]}
  geometry: {shapes: {rotor: {disk: {center: [0, 0], radius: 1}}}, region: box - rotor}
  fields: [u, v, p]
  define: {vel: [u, v], along: "[-normal[1], normal[0]]"}
  equations: [laplacian(vel) = grad(p), div(vel) = 0]
  conditions:
    - {at: rotor, equation: "vel = [-y, x]"}
    - {at: box, equation: ["dot(vel, normal) = 0", "dot(dn(vel), along) = 0"]}

a reservoir that drains through a pinhole:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [laplacian(u) = 1]
  conditions:
    - {at: [x = 0, x = 1, y = 1], equation: dn(u) = 0}
    - {at: y = 0 and x > 1e-3, equation: dn(u) = 0}
    - {at: y = 0 and x < 1e-3, equation: u = 0}

a fin whose one flux is written twice:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [laplacian(u) = u]
  conditions: [{at: boundary, equation: dn(u) = y}, {at: x = 0, equation: 3*u_x = -3*y}]

a soliton at rest far away:
  domain: {x: [-20, 20], t: [0, 1]}
  fields: [u]
  equations: [u_t + 6*u*u_x + u_xxx = 0]
  conditions:
    - {at: t = 0, equation: u = 2/cosh(x)^2}
    - {at: boundary, equation: u = 0}
    - {at: [x = -20, x = 20], equation: u_x = 0}

heat conduction sideways, from one wall:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u]
  equations: [u_t = u_xx]
  conditions:
    - {at: t = 0, equation: u = 0}
    - {at: x = 0, equation: [u = t^2, u_x = 0]}

a diffusivity from one more flux:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u]
  unknowns: {D: {guess: 1}}
  equations: [u_t = D*u_xx]
  conditions:
    - {at: t = 0, equation: u = sin(pi*x)}
    - {at: boundary, equation: u = 0}
    - {at: x = 0, equation: u_x = pi*exp(-t)}

the pressure gradient that drives a given flow:
  domain: {y: [-1, 1]}
  fields: [psi]
  unknowns: {G: {guess: 1}}
  equations: [psi_yyy = -G]
  conditions: [{at: boundary, equation: [psi = y, psi_y = 0]}]

the sink that balances given fluxes:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  unknowns: {c: {guess: 0}}
  equations: [laplacian(u) = x*y - c]
  conditions: [{at: boundary, equation: dn(u) = 0}]

a self-similar shock, whose exponent smoothness decides:
  domain: {y: [-2, 2]}
  fields: [U]
  unknowns: {lambda: {guess: 0.4}}
  equations: [((1 + lambda)*y + U)*U_y = lambda*U]
  conditions: [{at: y = -2, equation: U = 1}]

a fraction that its form keeps between 0 and 1:
  domain: {x: [-10, 10], t: [0, 1]}
  fields: {u: {form: 1/(1 + exp(-net))}}
  equations: [u_t = u_xx + u*(1 - u)]
  conditions:
    - {at: t = 0, equation: u = 1/(1 + exp(x))}
    - {at: x = -10, equation: u = 1}
    - {at: x = 10, equation: u = 0}

conditions that repeat what a form holds:
  domain: {x: [0, 1]}
  fields: {u: {form: 300 + 20*x + sin(pi*x)*net}}
  equations: [u_xx = 1]
  conditions: [{at: x = 0, equation: u = 300}, {at: x = 1, equation: u = 320}]

a wave that is known at a middle instant:
  domain: {x: [0, 1], t: [-1, 1]}
  fields: [u]
  equations: [u_tt = u_xx]
  conditions: [{at: t = 0, equation: [u = sin(pi*x), u_t = 0]}, {at: boundary, equation: u = 0}]

fields of very different units, started by mixtures:
  domain: {t: [0, 1e-9]}
  fields: [q, V]
  equations: [q_t = 1e-6*V, V_t = -1e24*q]
  conditions: [{at: t = 0, equation: [V + 1e15*q = 1, V - 1e15*q = 0]}]

both waves given at one end of a line:
  domain: {x: [0, 1]}
  fields: [u]
  equations: [u_xx = u]
  conditions: [{at: x = 0, equation: [u + dn(u) = 1, u + u_x = 0]}]
