# Sound problems with parts, interfaces, other coordinates, sources and values from other places.
fluid beside a solid:
  domain: {x: [0, 2], y: [0, 1]}
  fields: [u, v, p, T]
  equations:
    - {at: y > 0.3, equation: ["grad(p) = laplacian([u, v])", u_x + v_y = 0]}
    - where(y > 0.3, u*T_x + v*T_y, 0) = div(where(y > 0.3, 1, 9)*grad(T))
  conditions:
    - {at: [y = 0.3, y = 1], equation: [u = 0, v = 0]}
    - {at: x = 0, equation: [u = (y - 0.3)*(1 - y), v = 0, T = 0]}
    - {at: x = 2, equation: [u_x = p, v = 0, T_x = 0]}
    - {at: [y = 0, y = 1], equation: dn(T) = 1}
pellet in its cladding:
  domain: {x: [-1, 1], y: [-1, 1]}
  geometry: {shapes: {core: {disk: {center: [0, 0], radius: 0.5}}}, region: box}
  fields: [A, B]
  equations:
    - {at: core, equation: laplacian(A) = -1}
    - {at: box - core, equation: laplacian(B) = 0}
  conditions:
    - {at: core, equation: [dn(A) = 3*dn(B), dn(A) = B - A]}
    - {at: boundary, equation: B = 0}
contact resistance round a core:
  domain: {x: [-1, 1], y: [-1, 1]}
  geometry: {shapes: {core: {disk: {center: [0, 0], radius: 0.5}}}, region: box}
  fields: [T]
  define: {k: "where(inside(core), 400, 0.03)"}
  equations: [div(k*grad(T)) = 0]
  conditions:
    - {at: core, equation: [jump(k*dn(T)) = 0, jump(T) = 2*average(k*dn(T))]}
    - {at: boundary, equation: T = x}
two materials with balanced fluxes:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [T]
  define: {k: "where(x < 0.5, 1, 5)"}
  equations: [div(k*grad(T)) = 0, mean(T) = 0]
  conditions:
    - {at: boundary, equation: "k*dn(T) = normal[0]"}
flow in a pipe:
  coordinates: cylindrical
  domain: {r: [0, 1], z: [0, 4]}
  fields: [u, w, p]
  equations: ["grad(p) = laplacian([u, 0, w])", "div([u, 0, w]) = 0"]
  conditions:
    - {at: boundary, equation: [u = 0, w = 1 - r^2]}
potential in a ball:
  coordinates: spherical
  domain: {r: [0, 1], theta: [0, pi]}
  fields: [V]
  equations: [laplacian(V) = 0]
  conditions: [{at: boundary, equation: V = cos(theta)}]
  reference: {V: r*cos(theta)}
heated disk:
  coordinates: cylindrical
  domain: {r: [0, 1], theta: [0, 2*pi]}
  periodic: [theta]
  fields: [T]
  equations: [laplacian(T) = 4]
  conditions: [{at: boundary, equation: dn(T) = 2 + cos(theta)}]
tank that feeds a rod:
  domain: {x: [0, 1], t: [0, 1]}
  fields: {c: , C: {depends_on: [t]}}
  equations: [c_t = c_xx, C_t = c_x(x = 0)]
  conditions:
    - {at: t = 0, equation: [c = 1, C = 1]}
    - {at: x = 0, equation: c = C}
    - {at: x = 1, equation: c_x = -t}
ends that are joined:
  domain: {x: [0, 1]}
  fields: [u]
  equations: [u_xx = u + x]
  conditions: [{at: x = 0, equation: [u = -u(x = 1), u_x = -u_x(x = 1)]}]
a drive that a flow rate fixes:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [w]
  unknowns: {G: {guess: 1}}
  equations: [laplacian(w) = -G, integral(w) = 1]
  conditions: [{at: boundary, equation: w = 0}]
a wave packet:
  domain: {x: [-9, 9], t: [0, 1]}
  fields: [psi]
  equations: [1j*psi_t = -psi_xx/2 - abs(psi)^2*psi]
  conditions:
    - {at: t = 0, equation: psi = exp(1j*x)/cosh(x)}
    - {at: boundary, equation: psi = 0}
a well between fed banks:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [h]
  equations: [laplacian(h) = 4*delta(x - 0.4)*delta(y - 0.5)]
  conditions: [{at: boundary, equation: dn(h) = 1}]
sloshing:
  domain: {x: [0, 1], y: [0, 1]}
  fields: [f]
  eigenvalues: {k: {count: 3}}
  equations: [laplacian(f) = 0]
  conditions:
    - {at: [x = 0, x = 1, y = 0], equation: dn(f) = 0}
    - {at: y = 1, equation: dn(f) = k*f}
a melting front on a fixed interval:
  domain: {xi: [0, 1], t: [0, 1]}
  fields: {u: , s: {depends_on: [t]}}
  equations: [u_t - xi*s_t/s*u_xi = u_xixi/s^2, s_t = -u_xi(xi = 1)/s]
  conditions:
    - {at: t = 0, equation: [u = 1 - xi, s = 0.1]}
    - {at: xi = 0, equation: u = 1}
    - {at: xi = 1, equation: u = 0}

a beam on four supports, one end of it free:
  domain: {x: [0, 9]}
  fields: [w]
  equations: [w_xxxx = delta(x - 2)]
  conditions:
    - {at: x = 0, equation: [w = 0, w_xx = 0]}
    - {at: x = 9, equation: [w_xx = 0, w_xxx = 0]}
    - {at: [x = 3, x = 5, x = 7], equation: w = 0}

the tones of a beam over two spans:
  domain: {x: [0, 2]}
  fields: [w]
  eigenvalues: {lam: {count: 3}}
  equations: [w_xxxx = lam*w]
  conditions: [{at: boundary, equation: [w = 0, w_xx = 0]}, {at: x = 0.7, equation: w = 0}]

a quench, whose series rings at the start:
  domain: {x: [0, 1], t: [0, 1]}
  fields: [u]
  equations: [u_t = u_xx]
  conditions: [{at: t = 0, equation: "u = where(0 < x < 0.5, 1, 0)"}, {at: boundary, equation: u = 0}]
  reference:
    u: sum(2*(1 - cos(n*pi/2))/(n*pi)*sin(n*pi*x)*exp(-(n*pi)^2*t), n, 1, 20)
