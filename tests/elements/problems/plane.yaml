name: coated_wire
domain: {x: [-3e-3, 3e-3], y: [-3e-3, 3e-3]}
geometry:
  shapes:
    coat: {disk: {center: [0, 0], radius: 3e-3}}
    wire: {disk: {center: [0, 0], radius: 1e-3}}
  region: coat
fields: [T]
define: {k: "where(inside(wire), 400, 0.2)", s: x^2 + y^2, wall: 293 + 1e6*1e-6/(2*3e-3*25)}
equations: ["div(k*grad(T)) + where(inside(wire), 1e6, 0) = 0"]
conditions: [{at: coat, equation: -k*dn(T) = 25*(T - 293)}]
outputs: {loss: "integral(-k*dn(T), coat)", peak: maximum(T)}
reference: {T: "wall + 1.25*log(9e-6/max(s, 1e-6)) + max(1e-6 - s, 0)*1e6/1600"}
exact: {loss: pi, peak: 293 + 20/3 + 1.25*log(9) + 1/1600}
---
name: crack_tip
domain: {x: [-1, 1], y: [0, 1]}
fields: [u]
define: {g: sqrt((sqrt(x^2 + y^2) - x)/2)}
equations: [laplacian(u) = 0]
conditions:
  - {at: y = 0 and x > 0, equation: u = 0}
  - {at: y = 0 and x < 0, equation: dn(u) = 0}
  - {at: [x = -1, x = 1, y = 1], equation: u = g}
outputs: {flux: "integral(dn(u), y = 0 and x > 0)"}
reference: {u: g}
exact: {flux: -1}
---
name: film_a_thousand_long
domain: {x: [0, 0.1], y: [0, 1e-4]}
fields: [T]
define: {g: cos(50*x)*cosh(50*y)}
equations: [laplacian(T) = 0]
conditions:
  - {at: [x = 0, y = 0], equation: dn(T) = 0}
  - {at: y = 1e-4, equation: T_y = 50*cos(50*x)*sinh(50*y)}
  - {at: x = 0.1, equation: T = g}
reference: {T: g}
---
name: skew_layers
domain: {x: [0, 1], y: [0, 1]}
fields: [u]
define: {g: (1 - exp((x - 1)*1e4))*(1 - exp((y - 1)*2e4))}
equations: [u_x + 2*u_y = 1e-4*laplacian(u)]
conditions: [{at: boundary, equation: u = g}]
reference: {u: g}
---
name: pure_advection
domain: {x: [0, 1], y: [0, 1]}
fields: [u]
equations: [u_x + u_y/2 + u = 0]
conditions: [{at: [x = 0, y = 0], equation: u = exp(-x)*sin(4*y - 2*x)}]
reference: {u: exp(-x)*sin(4*y - 2*x)}
---
name: sheared_crystal
domain: {x: [0, 1], y: [0, 2]}
fields: [T]
define: {K: [[3, 1], [1, 2]], g: exp(x)*sin(y), q: "dot(K, grad(T))"}
equations: ["div(q) = div(dot(K, grad(g)))"]
conditions:
  - {at: x = 0, equation: T = g}
  - {at: [x = 1, y = 0, y = 2], equation: "dot(q, normal) = dot(dot(K, grad(g)), normal)"}
reference: {T: g}
---
name: minimal_surface
domain: {x: [-1.2, 1.2], y: [-1.2, 1.2]}
fields: [u]
equations: ["div(grad(u)/sqrt(1 + dot(grad(u), grad(u)))) = 0"]
conditions: [{at: boundary, equation: u = log(cos(x)/cos(y))}]
reference: {u: log(cos(x)/cos(y))}
---
name: darcy_as_a_system
domain: {x: [0, 100], y: [0, 50]}
fields: [u, v, p]
define: {g: 1e5*cos(pi*y/50)*cosh(pi*x/50)}
equations: [u = -1e-9*p_x, v = -1e-9*p_y, u_x + v_y = 0]
conditions:
  - {at: [y = 0, y = 50], equation: v = 0}
  - {at: x = 0, equation: u = 0}
  - {at: x = 100, equation: p = g}
reference: {p: g, u: "-1e-9*diff(g, x)"}
---
name: all_neumann
domain: {x: [0, 1], y: [0, 1]}
fields: [u]
equations: [laplacian(u) = 4]
conditions: [{at: boundary, equation: "dn(u) = 2*dot([x, y], normal)"}]
reference: {u: x^2 + y^2}
---
name: scattered_wave
domain: {x: [0, 1], y: [0, 1]}
fields: [p]
define: {g: exp(1j*(24*x + 18*y))}
equations: [laplacian(p) + 900*p = 0]
conditions: [{at: boundary, equation: dn(p) - 30*1j*p = dn(g) - 30*1j*g}]
reference: {p: g}
---
name: load_on_a_membrane
domain: {x: [-1, 1], y: [-1, 1]}
geometry: {shapes: {skin: {disk: {center: [0, 0], radius: 1}}}, region: skin}
fields: [w]
equations: [-laplacian(w) = delta(x)*delta(y - 0.8)]
conditions: [{at: boundary, equation: w = 0}]
reference: {w: log(0.64*(x^2 + (y - 1.25)^2)/(x^2 + (y - 0.8)^2))/(4*pi)}
---
name: heated_line
domain: {x: [-1, 1], y: [0, 2*pi]}
periodic: [y]
fields: [T]
equations: [-laplacian(T) = 2*cosh(1)*cos(y)*delta(x)]
conditions: [{at: [x = -1, x = 1], equation: T = 0}]
reference: {T: sinh(1 - abs(x))*cos(y)}
---
name: polar_disk
coordinates: cylindrical
domain: {r: [0, 1], theta: [0, 2*pi]}
periodic: [theta]
fields: [u]
equations: [laplacian(u) = -4]
conditions: [{at: r = 1, equation: u = cos(theta) + sin(2*theta)}]
reference: {u: 1 - r^2 + r*cos(theta) + r^2*sin(2*theta)}
---
name: flux_of_a_hot_strip
description: The flow from a wall whose temperature has a kink
domain: {x: [0, pi], y: [0, 1]}
fields: [T]
equations: [laplacian(T) = 0]
conditions:
  - {at: [x = 0, x = pi, y = 1], equation: T = 0}
  - {at: y = 0, equation: "T = min(x, pi - x)"}
outputs: {flow: "integral(dn(T), y = 0)"}
exact: {flow: "Sum(8/pi*(-1)**k/(2*k + 1)**2*(coth(2*k + 1) - 1), (k, 0, 20)).doit() + 8/pi*Catalan"}
---
name: arc_that_faces_an_axis
description: The middle of a curved facet has the normal (0, 1), and touches the box
domain: {x: [0, 200], y: [-100, 100]}
geometry:
  shapes:
    body: {disk: {center: [100, 0], radius: 100}}
    hole: {disk: {center: [120, 0], radius: 28}}
  region: body - hole
fields: [u]
define: {g: exp(x/100)*sin(y/100)}
equations: [laplacian(u) = 0]
conditions: [{at: body, equation: dn(u) = dn(g)}, {at: hole, equation: u = g}]
reference: {u: g}
---
name: stream_and_vorticity
domain: {x: [0, 1], y: [0, 1]}
fields: [psi, w]
define: {g: x*sin(x)*exp(y)}
equations: [laplacian(psi) = -w, laplacian(w) = 0]
conditions: [{at: boundary, equation: [psi = g, dn(psi) = dn(g)]}]
reference: {psi: g, w: -laplacian(g)}
---
name: saturating_ring
domain: {x: [-0.1, 0.1], y: [-0.1, 0.1]}
geometry:
  shapes: {a: {disk: {center: [0, 0], radius: 0.02}}, b: {disk: {center: [0, 0], radius: 0.04}}, c: {disk: {center: [0, 0], radius: 0.06}}, o: {disk: {center: [0, 0], radius: 0.1}}}
  region: o
fields: [A]
define: {B2: A_x^2 + A_y^2, nu: "where(inside(c), where(inside(b), 8e5, 200 + 50*B2^3), 8e5)"}
equations: ["-div(nu*grad(A)) = where(inside(a), 1e6, 0)"]
conditions: [{at: o, equation: A = 0}]
outputs: {H: "-(200 + 50*A_x(x = 0.05, y = 0)^6)*A_x(x = 0.05, y = 0)"}
exact: {H: 4000}
---
name: p_laplace
domain: {x: [-1, 1], y: [-1, 1]}
geometry: {shapes: {d: {disk: {center: [0, 0], radius: 1}}}, region: d}
fields: [u]
equations: [-div((u_x^2 + u_y^2)*grad(u)) = 2]
conditions: [{at: d, equation: u = 0}]
reference: {u: 0.75*(1 - (x^2 + y^2)^(2/3))}
---
name: parabolic_along_x
domain: {x: [0, 1], y: [0, 1]}
fields: [T]
equations: [T_x = T_yy]
conditions: [{at: x = 0, equation: T = sin(pi*y)}, {at: [y = 0, y = 1], equation: T = 0}]
reference: {T: exp(-pi^2*x)*sin(pi*y)}
