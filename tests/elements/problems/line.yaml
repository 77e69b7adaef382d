name: radiating_fin
domain: {x: [0, 0.02]}
fields: [T]
define: {Q: 5.67e-8*(800^4 - 300^4)}
equations: [15*T_xx = 0]
conditions:
  - {at: x = 0, equation: -15*T_x = Q}
  - {at: x = 0.02, equation: -15*T_x = 5.67e-8*(T^4 - 300^4)}
reference: {T: 800 + Q*(0.02 - x)/15}
---
name: nanometre_layers
domain: {x: [0, 3e-9]}
fields: [V]
define: {eps: "where(x < 1e-9, 3.9, 25)*8.85e-12", E: 1/(1e-9/3.9 + 2e-9/25)}
equations: ["diff(eps*V_x, x) = 0"]
conditions: [{at: x = 0, equation: V = 0}, {at: x = 3e-9, equation: V = 1}]
outputs: {charge: 3.9*V_x(x = 0)}
reference: {V: "E*where(x < 1e-9, x/3.9, 1e-9/3.9 + (x - 1e-9)/25)"}
exact: {charge: 1/(1e-9/3.9 + 2e-9/25)}
---
name: contact_resistance
domain: {x: [0, 2]}
fields: [T]
define: {k: "where(x < 1, 2, 5)"}
equations: [div(k*grad(T)) = 0]
conditions:
  - {at: x = 0, equation: T = 0}
  - {at: x = 2, equation: T = 1}
  - {at: x = 1, equation: [jump(k*dn(T)) = 0, jump(T) = 0.3*average(k*dn(T))]}
reference: {T: "where(x < 1, x/2, 0.8 + (x - 1)/5)"}
---
name: thin_boundary_layer
domain: {x: [0, 1]}
fields: [u]
equations: [u_x = 1e-7*u_xx + 1]
conditions: [{at: boundary, equation: u = 0}]
reference: {u: x - exp((x - 1)/1e-7)}
---
name: inner_shock
domain: {x: [-1, 1]}
fields: [u]
equations: [1e-6*u_xx + x*u_x = 0]
conditions: [{at: x = -1, equation: u = -1}, {at: x = 1, equation: u = 1}]
reference: {u: erf(x/sqrt(2e-6))}
---
name: bratu_upper_branch
domain: {x: [0, 1]}
fields: {u: {guess: 4*sin(pi*x)}}
define: {lam: 50/cosh(2.5)^2*2/2}
equations: [u_xx + lam*exp(u) = 0]
conditions: [{at: boundary, equation: u = 0}]
reference: {u: -2*log(cosh(5*(x - 0.5))/cosh(2.5))}
---
name: double_layer
domain: {x: [0, 1e-6]}
fields: [psi]
parameters: {L: 3e-9, Vt: 0.0257}
equations: [psi_xx = Vt/L^2*sinh(psi/Vt)]
conditions: [{at: x = 0, equation: psi = 0.25}, {at: x = 1e-6, equation: psi = 0}]
reference: {psi: 4*Vt*atanh(tanh(0.25/4/Vt)*exp(-x/L))}
---
name: dead_core
domain: {x: [0, 1]}
fields: [c]
equations: ["c_xx = 48*sqrt(max(c, 0))"]
conditions: [{at: x = 0, equation: c_x = 0}, {at: x = 1, equation: c = 1}]
reference: {c: "max(2*x - 1, 0)^4"}
---
name: pellet
coordinates: spherical
domain: {r: [0, 2e-3]}
fields: [c]
equations: [1e-9*laplacian(c) = 0.1*c]
conditions: [{at: r = 2e-3, equation: c = 5}]
outputs: {uptake: "integral(1e-9*dn(c), r = 2e-3)"}
reference: {c: 5*2e-3/r*sinh(1e4*r)/sinh(20)}
exact: {uptake: 4*pi*2e-3*1e-9*5*(20/tanh(20) - 1)}
---
name: lane_emden
domain: {x: [0, 6]}
fields: [y]
equations: [y_xx + 2/x*y_x + y^5 = 0]
conditions: [{at: x = 0, equation: [y = 1, y_x = 0]}]
reference: {y: 1/sqrt(1 + x^2/3)}
---
name: stepped_beam
domain: {x: [0, 2]}
fields: [w]
define: {EI: "where(x < 1, 2e5, 1e5)"}
equations: ["diff(EI*w_xx, x, 2) = 0"]
conditions:
  - {at: x = 0, equation: [w = 0, w_x = 0]}
  - {at: x = 2, equation: [w_xx = 0, 1e5*w_xxx = -100]}
outputs: {tip: w(x = 2)}
exact: {tip: 100*(7/3/2e5 + 1/3/1e5)}
---
name: clamped_ring_of_plate
coordinates: cylindrical
domain: {r: [1, 2]}
fields: [w]
define: {known: r^4 + r^2*log(r)}
equations: [laplacian(laplacian(w)) = 64]
conditions: [{at: boundary, equation: [w = known, w_r = known_r]}]
reference: {w: known}
---
name: clamped_round_plate
coordinates: cylindrical
domain: {r: [0, 2]}
fields: [w]
equations: [laplacian(laplacian(w)) = 64]
conditions: [{at: r = 2, equation: [w = 0, w_r = 0]}]
reference: {w: (4 - r^2)^2}
---
name: beam_on_three_supports
domain: {x: [0, 2]}
fields: [w]
define: {s: 1 - abs(x - 1)}
equations: [w_xxxx = 48]
conditions:
  - {at: boundary, equation: [w = 0, w_xx = 0]}
  - {at: x = 1, equation: w = 0}
reference: {w: s - 3*s^3 + 2*s^4}
---
name: catenary_of_given_length
domain: {x: [-1, 1]}
fields: {y: {guess: x^2 - 1}}
unknowns: {a: {guess: 1}}
equations: [a*y_xx = sqrt(1 + y_x^2), integral(sqrt(1 + y_x^2)) = sinh(2)]
conditions: [{at: boundary, equation: y = 0}]
reference: {y: (cosh(2*x) - cosh(2))/2}
exact: {a: 0.5}
---
name: counterflow
domain: {x: [0, 3]}
fields: [hot, cold]
equations: [hot_x = cold - hot, cold_x = cold - hot]
conditions: [{at: x = 0, equation: hot = 380}, {at: x = 3, equation: cold = 300}]
reference: {hot: 380 - 20*x, cold: 360 - 20*x}
---
name: recycle
domain: {x: [0, 1]}
fields: [c]
equations: [c_x = -2*c]
conditions: [{at: x = 0, equation: c = 1 + c(x = 1)/2}]
reference: {c: exp(-2*x)/(1 - exp(-2)/2)}
---
name: ring_of_unit_mean
domain: {x: [0, 2*pi]}
periodic: [x]
fields: [u]
equations: [u_xx = -sin(x), mean(u) = 1]
reference: {u: 1 + sin(x)}
---
name: power_law_film
domain: {y: [0, 1e-3]}
fields: [u]
equations: ["diff(2*abs(u_y)^(-1/2)*u_y, y) = -4000"]
conditions: [{at: y = 0, equation: u = 0}, {at: y = 1e-3, equation: u = 0}]
reference: {u: 4e6/3*(5e-4^3 - abs(y - 5e-4)^3)}
---
name: von_karman_disk
domain: {z: [0, 30]}
fields: {F: {guess: z*exp(-z)/2}, G: {guess: exp(-z)}, H: {guess: exp(-z) - 1}}
equations: [H_z = -2*F, F_zz = F^2 - G^2 + H*F_z, G_zz = 2*F*G + H*G_z]
conditions: [{at: z = 0, equation: [F = 0, G = 1, H = 0]}, {at: z = 30, equation: [F = 0, G = 0]}]
outputs: {shear: F_z(z = 0)}
exact: {shear: 0.510232618867}
---
name: heated_plate_layer
description: Falkner and Skan's stagnation flow, whose wall shear Hiemenz found
domain: {eta: [0, 10]}
fields: [f]
equations: ["diff(f, eta, 3) + f*diff(f, eta, 2) + 1 - f_eta^2 = 0"]
conditions: [{at: eta = 0, equation: [f = 0, f_eta = 0]}, {at: eta = 10, equation: f_eta = 1}]
outputs: {shear: f_etaeta(eta = 0)}
exact: {shear: 1.232587656820}
---
name: pn_junction
domain: {x: [0, 2e-6]}
fields: [V, n, p]
parameters: {Vt: 0.02585, ni: 1e16, N: 1e22, e: 1.04e-10, q: 1.6e-19}
equations:
  - e*V_xx = q*(n - p - where(x < 1e-6, -N, N))
  - div(Vt*grad(n) - n*grad(V)) = 0
  - div(Vt*grad(p) + p*grad(V)) = 0
conditions:
  - {at: x = 0, equation: [V = -Vt*log(N/ni), p = N, n = ni^2/N]}
  - {at: x = 2e-6, equation: [V = Vt*log(N/ni), n = N, p = ni^2/N]}
outputs: {np: "n(x = 0.8e-6)*p(x = 0.8e-6)"}
exact: {np: 1.0e+32}
