# More problems that have one answer, written as a newcomer would write them.

advection in a plane, with inflow only:
  domain: {x: [0, 2], y: [0, 1], t: [0, 1]}
  fields: [c]
  define: {wind: [1 + y, -0.5]}
  equations: ["c_t + dot(wind, grad(c)) = 0"]
  conditions:
    - {at: t = 0, equation: c = exp(-20*((x - 0.7)^2 + (y - 0.5)^2))}
    - {at: [x = 0, y = 1], equation: c = 0}

advection and diffusion with Danckwerts conditions:
  domain: {z: [0, 1], t: [0, 2]}
  fields: [c]
  parameters: {Pe: {range: [1, 20]}}
  equations: [c_t + c_z = c_zz/Pe - c^2]
  conditions:
    - {at: t = 0, equation: c = 0}
    - {at: z = 0, equation: c - c_z/Pe = 1}
    - {at: z = 1, equation: c_z = 0}

an age-structured population:
  domain: {a: [0, 80], t: [0, 50]}
  fields: [n]
  equations: [n_t + n_a = -n/(80.5 - a)]
  conditions: [{at: t = 0, equation: n = 1 - a/80}, {at: a = 0, equation: n = 1}]

a counterflow heat exchanger:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [hot, cold]
  equations: [hot_t + hot_x = 2*(cold - hot), cold_t - cold_x = 2*(hot - cold)]
  conditions:
    - {at: t = 0, equation: [hot = 90 - 30*x, cold = 50 - 30*x]}
    - {at: x = 0, equation: hot = 90}
    - {at: x = 1, equation: cold = 20}

Stokes flow with tractions and a symmetry plane:
  domain: {x: [0, 3], y: [0, 1]}
  fields: [u, v, p]
  define: {vel: [u, v], sigma: 2*sym(grad(vel)) - p*identity}
  equations: [div(sigma) = 0, div(vel) = 0]
  conditions:
    - {at: x = 0, equation: "dot(sigma, normal) = -normal"}
    - {at: x = 3, equation: "dot(sigma, normal) = 0"}
    - {at: y = 0, equation: [v = 0, u_y = 0]}
    - {at: y = 1, equation: vel = 0}

a channel with pressures at its ends and zero gradients:
  domain: {x: [0, 3], y: [0, 1]}
  fields: [u, v, p]
  equations: [u*u_x + v*u_y + p_x = laplacian(u), u*v_x + v*v_y + p_y = laplacian(v), u_x + v_y = 0]
  conditions:
    - {at: x = 0, equation: [p = 3, u_x = 0, v = 0]}
    - {at: x = 3, equation: [p = 0, u_x = 0, v_x = 0]}
    - {at: [y = 0, y = 1], equation: [u = 0, v = 0]}

a channel with only the pressure at its outlet:
  domain: {x: [0, 3], y: [0, 1]}
  fields: [u, v, p]
  equations: [laplacian(u) = p_x, laplacian(v) = p_y, u_x + v_y = 0]
  conditions:
    - {at: x = 0, equation: [u = 4*y*(1 - y), v = 0]}
    - {at: x = 3, equation: [p = 0, v = 0]}
    - {at: [y = 0, y = 1], equation: [u = 0, v = 0]}

flow from a stream function and a pressure:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [psi, p]
  define: {vel: curl(psi)}
  equations: ["dot(grad(vel), vel) + grad(p) = laplacian(vel)/100"]
  conditions:
    - {at: y = 1, equation: "vel = [sin(pi*x)^2, 0]"}
    - {at: [x = 0, x = 1, y = 0], equation: vel = 0}

axisymmetric Stokes flow:
  domain: {r: [0, 1], z: [0, 2]}
  fields: [u, w, p]
  equations:
    - u_rr + u_r/r - u/r^2 + u_zz = p_r
    - w_rr + w_r/r + w_zz = p_z
    - u_r + u/r + w_z = 0
  conditions:
    - {at: r = 1, equation: [u = 0, w = 0]}
    - {at: [z = 0, z = 2], equation: [u = 0, w = 1 - r^2]}

Prandtl's boundary layer:
  domain: {x: [1, 2], y: [0, 8]}
  fields: [u, v]
  equations: [u*u_x + v*u_y = u_yy, u_x + v_y = 0]
  conditions:
    - {at: x = 1, equation: u = tanh(y/2)}
    - {at: y = 0, equation: [u = 0, v = 0]}
    - {at: y = 8, equation: u = 1}

Graetz's pipe, marching downstream:
  domain: {r: [0, 1], z: [0, 1]}
  fields: [T]
  equations: [(1 - r^2)*T_z = T_rr + T_r/r]
  conditions: [{at: z = 0, equation: T = 1 - r^4}, {at: r = 1, equation: T = 0}]

Black–Scholes in the logarithm of the price:
  domain: {x: [-3, 3], t: [0, 1]}
  fields: [V]
  parameters: {sigma: {range: [0.1, 0.4]}, r: 0.05}
  equations: [V_t + sigma^2/2*V_xx + (r - sigma^2/2)*V_x = r*V]
  conditions:
    - {at: t = 1, equation: "V = max(1 - exp(x), 0)"}
    - {at: x = -3, equation: V = exp(-r*(1 - t)) - exp(x)}
    - {at: x = 3, equation: V_xx = 0}

an American put:
  domain: {S: [0, 3], t: [0, 1]}
  fields: [V]
  define: {payoff: "max(1 - S, 0)"}
  equations: ["min(0.05*V - V_t - 0.02*S^2*V_SS - 0.05*S*V_S, V - payoff) = 0"]
  conditions: [{at: [t = 1, boundary], equation: V = payoff}]

Heston's model:
  domain: {S: [0, 4], v: [0, 1], t: [0, 1]}
  fields: [U]
  equations:
    - U_t + v*S^2*U_SS/2 - 0.1*v*S*U_Sv + 0.045*v*U_vv + 0.03*S*U_S + 2*(0.04 - v)*U_v = 0.03*U
  conditions:
    - {at: t = 1, equation: "U = max(S - 1, 0)"}
    - {at: S = 4, equation: U_S = 1}
    - {at: v = 1, equation: U_v = 0}

Kramers' equation, which diffuses in velocity only:
  domain: {x: [0, 2*pi], v: [-5, 5], t: [0, 1]}
  periodic: [x]
  fields: [f]
  equations: ["f_t + v*f_x = diff(v*f + f_v, v)"]
  conditions:
    - {at: t = 0, equation: f = (1 + cos(x)/2)*exp(-v^2)}
    - {at: [v = -5, v = 5], equation: f = 0}

a drum in polar coordinates:
  domain: {r: [0, 1], theta: [0, 2*pi], t: [0, 1]}
  periodic: [theta]
  fields: [u]
  equations: ["u_tt = diff(r*u_r, r)/r + diff(u, theta, 2)/r^2"]
  conditions:
    - {at: t = 0, equation: [u = r*(1 - r^2)*cos(theta), u_t = 0]}
    - {at: r = 1, equation: u = 0}

a ball in spherical coordinates:
  domain: {r: [0, 1], theta: [0, pi]}
  fields: [u]
  equations: ["diff(r^2*u_r, r) + diff(sin(theta)*u_theta, theta)/sin(theta) = 0"]
  conditions: [{at: r = 1, equation: u = cos(theta)}]
  reference: {u: r*cos(theta)}

a catalyst pellet, with symmetry stated at its centre:
  domain: {r: [0, 1]}
  fields: [c]
  equations: [c_rr + 2*c_r/r = 9*c]
  conditions: [{at: r = 0, equation: c_r = 0}, {at: r = 1, equation: c = 1}]
  reference: {c: sinh(3*r)/(r*sinh(3))}

a wedge in polar coordinates:
  domain: {r: [0, 1], q: [0, 3*pi/2]}
  fields: [u]
  equations: [u_rr + u_r/r + u_qq/r^2 = 0]
  conditions: [{at: [q = 0, q = 3*pi/2], equation: u = 0}, {at: r = 1, equation: u = sin(2*q/3)}]
  reference: {u: r^(2/3)*sin(2*q/3)}

a tapered beam with a mass at its tip:
  domain: {x: [0, 1], t: [0, 2]}
  fields: [w]
  define: {M: (2 - x)^3*w_xx}
  equations: [(2 - x)*w_tt + 0.01*w_txxxx + M_xx = sin(3*t)]
  conditions:
    - {at: t = 0, equation: [w = 0, w_t = 0]}
    - {at: x = 0, equation: [w = 0, w_x = 0]}
    - {at: x = 1, equation: [M = 0, M_x = 0.3*w_tt]}

a beam over three supports, in deflection and moment:
  domain: {x: [0, 2]}
  fields: [w, M]
  unknowns: {R: {guess: 1}}
  equations: [w_xx = M, M_xx = R*exp(-400*(x - 1)^2) - 1]
  conditions: [{at: boundary, equation: [w = 0, M = 0]}, {at: x = 1, equation: w = 0}]

a free beam on an elastic bed:
  domain: {x: [-1, 1]}
  fields: [w]
  equations: [w_xxxx + 4*w = exp(-50*x^2)]
  conditions: [{at: boundary, equation: [w_xx = 0, w_xxx = 0]}]

a string with an absorbing end:
  domain: {x: [0, 1], t: [0, 2]}
  fields: [u]
  equations: [u_tt = u_xx]
  conditions:
    - {at: t = 0, equation: [u = 0, u_t = 0]}
    - {at: x = 0, equation: u = sin(pi*t)^3}
    - {at: x = 1, equation: u_t + u_x = 0}

a wave as a system for displacement and velocity:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u, v]
  equations: [u_t = v, v_t = u_xx - sin(u)]
  conditions: [{at: t = 0, equation: [u = sin(pi*x), v = 0]}, {at: boundary, equation: u = 0}]

consolidation of soil:
  domain: {z: [0, 1], t: [0, 1]}
  fields: [w, p]
  equations: [w_zz = p_z, w_zt + 0.1*p_t = p_zz]
  conditions:
    - {at: t = 0, equation: p = 1 - z^2}
    - {at: z = 0, equation: [w = 0, p_z = 0]}
    - {at: z = 1, equation: [w_z = -1, p = 0]}

an index-2 system that is started by one value:
  domain: {t: [0, 1]}
  fields: [a, b, c]
  equations: [a_t = c - a, b_t = c + a, a + b = sin(t) + 1]
  conditions: [{at: t = 0, equation: a = 1}]

optimal control with a costate:
  domain: {t: [0, 1]}
  fields: [y, p, u]
  equations: [y_t = u - y, p_t = p - y, u = -p]
  conditions: [{at: t = 0, equation: y = 1}, {at: t = 1, equation: p = 0}]

a limit cycle with an unknown period:
  domain: {t: [0, 1]}
  periodic: [t]
  fields: [u]
  unknowns: {T: {guess: 6}}
  equations: [u_tt - T*(1 - u^2)*u_t + T^2*u = 0]
  conditions: [{at: t = 0, equation: u = 1}]

Gray–Scott with zero flux:
  domain: {x: [0, 1], y: [0, 1], t: [0, 10]}
  fields: [u, v]
  define: {spot: exp(-80*((x - 0.5)^2 + (y - 0.5)^2))}
  equations:
    - u_t = 2e-5*laplacian(u) - u*v^2 + 0.04*(1 - u)
    - v_t = 1e-5*laplacian(v) + u*v^2 - 0.1*v
  conditions:
    - {at: t = 0, equation: [u = 1 - spot/2, v = spot/4]}
    - {at: boundary, equation: [dn(u) = 0, dn(v) = 0]}

chemotaxis with an instant signal:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [n, c]
  equations: ["n_t = diff(n_x - 3*n*c_x, x)", c_xx - c + n = 0]
  conditions:
    - {at: t = 0, equation: n = 1 + cos(pi*x)/10}
    - {at: boundary, equation: [n_x = 0, c_x = 0]}

a melting front, mapped to a fixed interval:
  domain: {x: [0, 1], t: [0, 1]}
  fields: {T: {}, s: {depends_on: [t]}}
  equations: [s^2*T_t = T_xx + x*s*s_t*T_x]
  conditions:
    - {at: t = 0, equation: [T = 1 - x, s = 0.1]}
    - {at: x = 0, equation: T = 1}
    - {at: x = 1, equation: [T = 0, s*s_t = -T_x]}

pure Neumann Poisson on a disk:
  domain: {x: [-1, 1], y: [-1, 1]}
  geometry: {shapes: {plate: {disk: {center: [0, 0], radius: 1}}}, region: plate}
  fields: [u]
  equations: [-laplacian(u) = 2]
  conditions: [{at: boundary, equation: dn(u) = -1}]
  reference: {u: -(x^2 + y^2)/2}

Saint-Venant's warping of a bar:
  domain: {x: [-2, 2], y: [-1, 1]}
  fields: [w]
  equations: [laplacian(w) = 0]
  conditions: [{at: boundary, equation: "dn(w) = dot([y, -x], normal)"}]

the ground state of hydrogen:
  domain: {r: [0, 20]}
  fields: [R]
  unknowns: {E: {guess: -0.4}}
  equations: [-R_rr/2 - R_r/r - R/r = E*R]
  conditions: [{at: r = 0, equation: R = 1}, {at: r = 20, equation: R = 0}]
  reference: {R: exp(-r)}

a membrane's mode, fixed at a point:
  domain: {x: [0, 1], y: [0, 1]}
  fields: {u: {form: x*(1 - x)*y*(1 - y)*net}}
  unknowns: {lambda: {guess: 18}}
  equations: [laplacian(u) + lambda*u = 0]
  conditions: [{at: x = 0.5 and y = 0.5, equation: u = 1}]

an oscillator started by its form:
  domain: {t: [0, 5]}
  fields: {u: {form: 1 + t^2*net}}
  equations: [u_tt + u = 0]
  reference: {u: cos(t)}

insulated ends built into a form:
  domain: {x: [0, 1], t: [0, 1]}
  fields: {u: {form: cos(pi*x) + t*x^2*(1 - x)^2*net}}
  equations: [u_t = u_xx + 1]

a form that meets a circle:
  domain: {x: [-1, 1], y: [-1, 1]}
  geometry: {shapes: {plate: {disk: {center: [0, 0], radius: 1}}}, region: plate}
  fields: {u: {form: x*y + (1 - x^2 - y^2)*net}}
  equations: ["div(grad(u)/sqrt(1 + dot(grad(u), grad(u)))) = 0"]

a concentration that its form keeps positive:
  domain: {x: [0, 1], t: [0, 1]}
  fields: {c: {form: exp(net)}}
  equations: [c_t = c_xx - c*log(c)]
  conditions: [{at: t = 0, equation: c = 2 + cos(pi*x)}, {at: boundary, equation: c_x = 0}]

Monge–Ampère:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [u_xx*u_yy - u_xy^2 = (1 + x^2 + y^2)*exp(x^2 + y^2)]
  conditions: [{at: boundary, equation: u = exp((x^2 + y^2)/2)}]
  reference: {u: exp((x^2 + y^2)/2)}

scattering with an impedance condition:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [a, b]
  equations: [laplacian(a) + 36*a = -exp(-50*((x - 0.5)^2 + (y - 0.5)^2)), laplacian(b) + 36*b = 0]
  conditions: [{at: boundary, equation: [dn(a) + 6*b = 0, dn(b) - 6*a = 0]}]

Goursat's problem:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [u]
  equations: [u_xy = u]
  conditions: [{at: [x = 0, y = 0], equation: u = exp(x + y)}]

a diffusivity from data and no conditions:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u]
  unknowns: {D: {guess: 0.5, bounds: [0, 2]}}
  equations: [u_t = D*u_xx]
  data: {probes: {file: u.csv}}

time-periodic flow in a pipe, from data:
  domain: {x: [0, 1], t: [0, 1]}
  periodic: [t]
  fields: {u: {}, G: {depends_on: [t]}}
  equations: [u_t = G + u_xx + u_x/x]
  data: {probes: {file: u.csv}}

the past of a rod, from data:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u]
  equations: [u_t = u_xx]
  conditions: [{at: boundary, equation: u = 0}]
  data: {probes: {file: u.csv}}
