# Classic problems that have one answer, each of which a careless check would complain about.

unsteady Navier–Stokes with a pinned pressure:
  domain: {x: [0, 2*pi], y: [0, 2*pi], t: [0, 1]}
  periodic: [x, y]
  fields: [u, v, p]
  equations:
    - u_t + u*u_x + v*u_y + p_x = 0.1*laplacian(u)
    - v_t + u*v_x + v*v_y + p_y = 0.1*laplacian(v)
    - u_x + v_y = 0
  conditions:
    - {at: t = 0, equation: [u = cos(x)*sin(y), v = -sin(x)*cos(y)]}
    - {at: x = 0 and y = 0, equation: p = 0}
  reference:
    u: cos(x)*sin(y)*exp(-0.2*t)
    v: -sin(x)*cos(y)*exp(-0.2*t)
    p: -(cos(2*x) + cos(2*y))*exp(-0.4*t)/4

flow past a cylinder, with an open outlet:
  domain: {x: [0, 2.2], y: [0, 0.41], t: [0, 4]}
  geometry: {shapes: {post: {disk: {center: [0.2, 0.2], radius: 0.05}}}, region: box - post}
  fields: [u, v, p]
  equations:
    - u_t + u*u_x + v*u_y + p_x = 1e-3*laplacian(u)
    - v_t + u*v_x + v*v_y + p_y = 1e-3*laplacian(v)
    - u_x + v_y = 0
  conditions:
    - {at: t = 0, equation: [u = 0, v = 0, p = 0]}
    - {at: x = 0, equation: [u = 36*y*(0.41 - y)*sin(pi*t/8), v = 0]}
    - {at: [y = 0, y = 0.41, post], equation: [u = 0, v = 0]}
    - {at: x = 2.2, equation: [1e-3*u_x = p, v_x = 0]}

Stokes flow over a step:
  domain: {x: [-1, 4], y: [-1, 1]}
  geometry: {shapes: {step: {polygon: [[-1, -1], [0, -1], [0, 0], [-1, 0]]}}, region: box - step}
  fields: [u, v, p]
  equations: [laplacian(u) = p_x, laplacian(v) = p_y, u_x + v_y = 0]
  conditions:
    - {at: x = -1, equation: [u = 4*y*(1 - y), v = 0]}
    - {at: [step, y = -1, y = 1], equation: [u = 0, v = 0]}
    - {at: x = 4, equation: [p = 0, v = 0]}

vorticity and stream function:
  domain: {x: [0, 1], y: [0, 1], t: [0, 1]}
  fields: [w, psi]
  equations: [w_t + psi_y*w_x - psi_x*w_y = 0.01*laplacian(w), laplacian(psi) = -w]
  conditions:
    - {at: t = 0, equation: psi = sin(pi*x)^2*sin(pi*y)^2}
    - {at: boundary, equation: [psi = 0, dn(psi) = 0]}

Schrödinger in a well:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u, v]
  equations: [u_t + v_xx = 0, v_t - u_xx = 0]
  conditions:
    - {at: t = 0, equation: [u = sin(pi*x), v = 0]}
    - {at: boundary, equation: [u = 0, v = 0]}
  reference: {u: sin(pi*x)*cos(pi^2*t), v: -sin(pi*x)*sin(pi^2*t)}

Kuramoto–Sivashinsky:
  domain: {x: [0, 32*pi], t: [0, 10]}
  periodic: [x]
  fields: [u]
  equations: [u_t + u*u_x + u_xx + u_xxxx = 0]
  conditions: [{at: t = 0, equation: u = cos(x/16)*(1 + sin(x/16))}]

Kuramoto–Sivashinsky with an auxiliary field:
  domain: {x: [0, 32*pi], t: [0, 10]}
  periodic: [x]
  fields: [u, w]
  equations: [u_t + u*u_x + u_xx + w_x = 0, w = u_xxx]
  conditions: [{at: t = 0, equation: u = cos(x/16)}]

Cahn–Hilliard:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [c, mu]
  equations: [c_t = mu_xx, mu = c^3 - c - 1e-3*c_xx]
  conditions:
    - {at: t = 0, equation: c = 0.1*cos(2*pi*x)}
    - {at: boundary, equation: [c_x = 0, mu_x = 0]}

Benjamin–Bona–Mahony:
  domain: {x: [-20, 20], t: [0, 2]}
  fields: [u]
  equations: [u_t + u_x + u*u_x - u_xxt = 0]
  conditions: [{at: t = 0, equation: u = 1/cosh(x/4)^2}, {at: boundary, equation: u = 0}]

a pulse with its tails cut off:
  domain: {x: [-5, 5], t: [0, 1]}
  fields: [u]
  equations: [u_t = u_xx]
  conditions: [{at: t = 0, equation: u = 1/cosh(x)}, {at: boundary, equation: u = 0}]

a cantilever at the scale of nanometres:
  domain: {x: [0, 2e-7], t: [0, 1e-8]}
  fields: [w]
  equations: [1e-12*w_tt + 3e-22*w_xxxx = 0]
  conditions:
    - {at: t = 0, equation: [w = 1e4*x^2, w_t = 0]}
    - {at: x = 0, equation: [w = 0, w_x = 0]}
    - {at: x = 2e-7, equation: [w_xx = 0, w_xxx = 0]}

a Timoshenko beam:
  domain: {x: [0, 1]}
  fields: [w, phi]
  equations: [w_xx - phi_x = -1, phi_xx + 10*(w_x - phi) = 0]
  conditions: [{at: boundary, equation: [w = 0, phi = 0]}]

acoustics as a first-order system:
  domain: {x: [0, 1], y: [0, 1], t: [0, 1]}
  fields: [p, u, v]
  equations: [p_t + 1.4e5*(u_x + v_y) = 0, 1.2*u_t + p_x = 0, 1.2*v_t + p_y = 0]
  conditions:
    - {at: t = 0, equation: [p = cos(pi*x), u = 0, v = 0]}
    - {at: boundary, equation: "dot([u, v], normal) = 0"}

Maxwell with its constraint:
  domain: {x: [0, 1], y: [0, 1], t: [0, 1]}
  fields: [E, a, b]
  equations: [E_t = b_x - a_y, a_t = -E_y, b_t = E_x, a_x + b_y = 0]
  conditions:
    - {at: t = 0, equation: [E = sin(pi*x)*sin(pi*y), a = 0, b = 0]}
    - {at: boundary, equation: E = 0}

a potential from its gradient:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [u_x = y, u_y = x]
  conditions: [{at: x = 0 and y = 0, equation: u = 0}]

Darcy flow in mixed form:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [p, u, v]
  equations: [u = -(1 + x)*p_x, v = -(1 + x)*p_y, u_x + v_y = 1]
  conditions: [{at: [x = 0, x = 1], equation: p = 0}, {at: [y = 0, y = 1], equation: v = 0}]

solid-body rotation, which has no inflow:
  domain: {x: [-1, 1], y: [-1, 1], t: [0, 1]}
  geometry: {shapes: {drum: {disk: {center: [0, 0], radius: 1}}}, region: drum}
  fields: [u]
  equations: [u_t - y*u_x + x*u_y = 0]
  conditions: [{at: t = 0, equation: u = x}]

transport with exact values all round:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u]
  equations: [u_t + u_x = 0]
  conditions: [{at: [t = 0, boundary], equation: u = sin(x - t)}]

steady transport with growth:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [u_x + 2*u_y = 30*u]
  conditions: [{at: [x = 0, y = 0], equation: u = 1}]

inviscid Burgers, flowing out at both ends:
  domain: {x: [-1, 1], t: [0, 1]}
  fields: [u]
  equations: [u_t + u*u_x = 0]
  conditions: [{at: t = 0, equation: u = x}]
  reference: {u: x/(1 + t)}

supercritical shallow water:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [h, u]
  equations: [h_t + u*h_x + h*u_x = 0, u_t + u*u_x + 9.81*h_x = 0]
  conditions:
    - {at: t = 0, equation: [h = 1 + 0.1*sin(pi*x), u = 10]}
    - {at: x = 0, equation: [h = 1, u = 10]}

solutes that are carried, diffuse and stay put:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [a, b, c]
  equations: [a_t + a_x = b - a, b_t = b_xx + a - b, c_t = b - c]
  conditions:
    - {at: t = 0, equation: [a = 1, b = 0, c = 0]}
    - {at: x = 0, equation: a = 1}
    - {at: boundary, equation: b_x = 0}

Black–Scholes:
  domain: {S: [0, 300], t: [0, 1]}
  fields: [V]
  equations: [V_t + 0.02*S^2*V_SS + 0.05*S*V_S = 0.05*V]
  conditions:
    - {at: t = 1, equation: "V = max(S - 100, 0)"}
    - {at: S = 300, equation: V = 300 - 100*exp(-0.05*(1 - t))}

a mean-field game, forward and backward:
  domain: {x: [0, 1], t: [0, 1]}
  periodic: [x]
  fields: [u, m]
  equations: [-u_t - u_xx + u_x^2/2 = m, m_t - m_xx - m_x*u_x - m*u_xx = 0]
  conditions: [{at: t = 1, equation: u = 0}, {at: t = 0, equation: m = 1 + cos(2*pi*x)/2}]

Fokker–Planck without flux through the ends:
  domain: {x: [-4, 4], t: [0, 1]}
  fields: [p]
  equations: ["p_t = diff(x*p + p_x, x)"]
  conditions: [{at: t = 0, equation: p = exp(-(x - 1)^2)}, {at: boundary, equation: x*p + p_x = 0}]

Wright–Fisher diffusion, degenerate at both ends:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [p]
  equations: ["p_t = diff(x*(1 - x)*p, x, 2)"]
  conditions: [{at: t = 0, equation: p = 6*x*(1 - x)}]

heat in a sphere:
  domain: {r: [0, 1], t: [0, 1]}
  fields: [T]
  equations: [T_t = T_rr + 2*T_r/r]
  conditions: [{at: t = 0, equation: T = sin(pi*r)/r}, {at: r = 1, equation: T = 0}]
  reference: {T: sin(pi*r)/r*exp(-pi^2*t)}

Laplace in polar coordinates:
  domain: {r: [0, 1], q: [0, 2*pi]}
  periodic: [q]
  fields: [u]
  equations: [r^2*u_rr + r*u_r + u_qq = 0]
  conditions: [{at: r = 1, equation: u = sin(2*q)}]
  reference: {u: r^2*sin(2*q)}

diffusion on a globe:
  domain: {q: [0, pi], t: [0, 1]}
  fields: [u]
  equations: [u_t = u_qq + u_q*cos(q)/sin(q)]
  conditions: [{at: t = 0, equation: u = cos(q)}]

pipe flow, regular on the axis:
  domain: {r: [0, 1]}
  fields: [w]
  equations: [r*w_rr + w_r = -4*r]
  conditions: [{at: r = 1, equation: w = 0}]

Lane–Emden:
  domain: {x: [0, 3]}
  fields: [u]
  equations: [u_xx + 2*u_x/x + u^5 = 0]
  conditions: [{at: x = 0, equation: [u = 1, u_x = 0]}]
  reference: {u: 1/sqrt(1 + x^2/3)}

Blasius:
  domain: {x: [0, 10]}
  fields: [f]
  equations: [2*f_xxx + f*f_xx = 0]
  conditions: [{at: x = 0, equation: [f = 0, f_x = 0]}, {at: x = 10, equation: f_x = 1}]

the eikonal equation from a point:
  domain: {x: [-1, 1], y: [-1, 1]}
  fields: [u]
  equations: [u_x^2 + u_y^2 = 1]
  conditions: [{at: x = 0 and y = 0, equation: u = 0}]
  reference: {u: sqrt(x^2 + y^2)}

the porous medium equation:
  domain: {x: [-3, 3], t: [1, 2]}
  fields: [u]
  define: {bump: "max(0.3 - x^2/(12*t^(2/3)), 0)/t^(1/3)"}
  equations: ["u_t = diff(u^2, x, 2)"]
  conditions: [{at: t = 1, equation: u = bump}, {at: boundary, equation: u = 0}]
  reference: {u: bump}

a pendulum in Cartesian coordinates:
  domain: {t: [0, 3]}
  fields: [a, b, pull]
  equations: [a_tt = -pull*a, b_tt = -pull*b - 9.81, a^2 + b^2 = 1]
  conditions: [{at: t = 0, equation: [a = 0.6, b = -0.8, a_t = 0, b_t = 0]}]

Robertson's kinetics with a conservation law:
  domain: {t: [0, 1]}
  fields: [a, b, c]
  equations: [a_t = 1e4*b*c - 0.04*a, b_t = 0.04*a - 1e4*b*c - 3e7*b^2, a + b + c = 1]
  conditions: [{at: t = 0, equation: [a = 1, b = 0]}]

a circuit with a singular mass matrix:
  domain: {t: [0, 1]}
  fields: [a, b]
  equations: [a_t - b_t + a = sin(t), b_t - a_t + 2*b = 0]
  conditions: [{at: t = 0, equation: a = 0}]

a throw that has to land on time:
  domain: {t: [0, 2]}
  fields: [h]
  equations: [h_tt = -9.81]
  conditions: [{at: [t = 0, t = 2], equation: h = 0}]

an oscillator started by its velocity:
  domain: {t: [0, 2]}
  fields: [q, p]
  equations: [q_t = p, p_t = -q]
  conditions: [{at: t = 0, equation: [q = 0, q_t = 1]}]

seasons in the ground:
  domain: {z: [0, 10], t: [0, 3.15e7]}
  periodic: [t]
  fields: [T]
  equations: [T_t = 1e-6*T_zz]
  conditions:
    - {at: z = 0, equation: T = 283 + 10*sin(2*pi*t/3.15e7)}
    - {at: z = 10, equation: T_z = 0}

heat with time under another name:
  domain: {x: [0, 1], s: [0, 1]}
  fields: [u]
  equations: [u_s = u_xx]
  conditions: [{at: s = 0, equation: u = sin(pi*x)}, {at: [x = 0, x = 1], equation: u = 0}]

a wave with time under another name:
  domain: {x: [0, 1], s: [0, 1]}
  fields: [u]
  equations: [u_ss = u_xx]
  conditions:
    - {at: s = 0, equation: [u = sin(pi*x), u_s = 0]}
    - {at: [x = 0, x = 1], equation: u = 0}

a Cauchy problem for a hidden wall:
  domain: {x: [0, 1], y: [0, 0.2]}
  fields: [u]
  equations: [laplacian(u) = 0]
  conditions:
    - {at: y = 0, equation: [u = sin(pi*x), u_y = 0]}
    - {at: [x = 0, x = 1], equation: u = 0}

an eigenvalue:
  domain: {x: [0, 1]}
  fields: [u]
  unknowns: {k: {guess: 8}}
  equations: [u_xx + k*u = 0]
  conditions: [{at: boundary, equation: u = 0}, {at: x = 0.5, equation: u = 1}]
  reference: {u: sin(pi*x)}

a source from the final state:
  domain: {x: [0, 1], t: [0, 1]}
  fields: {u: {}, q: {depends_on: [x]}}
  equations: [u_t = u_xx + q]
  conditions:
    - {at: [t = 0, boundary], equation: u = 0}
    - {at: t = 1, equation: u = sin(pi*x)}

conditions built into a form:
  domain: {x: [-1, 1], t: [0, 1]}
  fields: {u: {form: -sin(pi*x) + t*(1 - x^2)*net}}
  equations: [u_t + u*u_x = 0.01*u_xx]

initial values in two halves:
  domain: {x: [-1, 1], t: [0, 1]}
  fields: [u]
  equations: [u_t = u_xx]
  conditions:
    - {at: t = 0 and x <= 0, equation: u = 1 + x}
    - {at: t = 0 and x >= 0, equation: u = 1 - x}
    - {at: boundary, equation: dn(u) = 0}

a source that is singular at a re-entrant corner:
  domain: {x: [-1, 1], y: [-1, 1]}
  geometry: {shapes: {notch: {polygon: [[0, 0], [1, 0], [1, 1], [0, 1]]}}, region: box - notch}
  fields: [u]
  equations: [laplacian(u) = (x^2 + y^2)^(-1/3)]
  conditions: [{at: boundary, equation: u = 0}]

removable singularities, a sign and a softened pole:
  domain: {x: [-1, 2]}
  fields: [u]
  equations: [u_xx = sin(x)/x + (1 - cos(x))/x^2 + (x - 1)/abs(x - 1) + 1/((x - 0.5)^2 + 1e-8)]
  conditions: [{at: boundary, equation: u = 0}]

a narrow source:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [laplacian(u) = exp(-((x - 0.3)^2 + (y - 0.6)^2)/1e-7)]
  conditions: [{at: boundary, equation: u = 0}]

balanced fluxes in a ring:
  domain: {r: [1, 2]}
  fields: [u]
  equations: [u_rr + u_r/r = 0]
  conditions: [{at: r = 1, equation: u_r = 2}, {at: r = 2, equation: u_r = 1}]

balanced fluxes through a varying conductor with a hole:
  domain: {x: [-1, 1], y: [-1, 1]}
  geometry: {shapes: {hole: {disk: {center: [0.2, 0], radius: 0.3}}}, region: box - hole}
  fields: [u]
  define: {exact: x^3 + y^2, k: 2 + x*y}
  equations: [div(k*grad(u)) = div(k*grad(exact))]
  conditions:
    - {at: boundary, equation: dn(u) = dn(exact)}
    - {at: x = 1 and y = 1, equation: u = 0}
  reference: {u: exact}

a narrow source that the walls carry off:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [laplacian(u) = exp(-((x - 0.3)^2 + (y - 0.6)^2)/1e-7)/(pi*1e-7)]
  conditions: [{at: boundary, equation: dn(u) = 1/4}]

insulated ends, with the level pinned:
  domain: {x: [0, 1]}
  fields: [u]
  equations: [u_xx = cos(pi*x)]
  conditions: [{at: boundary, equation: u_x = 0}, {at: x = 0, equation: u = 0}]
