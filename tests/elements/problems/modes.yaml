name: free_square
domain: {x: [0, pi], y: [0, pi]}
fields: [p]
eigenvalues: {k2: {count: 9}}
equations: [laplacian(p) + k2*p = 0]
conditions: [{at: boundary, equation: dn(p) = 0}]
exact: {k2: [0, 1, 1, 2, 4, 4, 5, 5, 8]}
---
name: cube_with_sixfold_tone
domain: {x: [0, pi], y: [0, pi], z: [0, pi]}
fields: [u]
eigenvalues: {lam: {count: 6, near: 14.1}}
equations: [-laplacian(u) = lam*u]
conditions: [{at: boundary, equation: u = 0}]
exact: {lam: [14, 14, 14, 14, 14, 14]}
---
name: electron_in_a_well
domain: {x: [0, 1e-8]}
fields: [psi]
eigenvalues: {E: {count: 3}}
equations: [-6.1e-39*psi_xx = E*psi]
conditions: [{at: boundary, equation: psi = 0}]
exact: {E: [6.1e-23*pi**2, 24.4e-23*pi**2, 54.9e-23*pi**2]}
---
name: hydrogen
coordinates: spherical
domain: {r: [0, 120]}
fields: [psi]
eigenvalues: {E: {count: 3, near: -0.6}}
equations: [-laplacian(psi)/2 - psi/r = E*psi]
conditions: [{at: r = 120, equation: psi = 0}]
exact: {E: [-1/2, -1/8, -1/18]}
---
name: euler_column
domain: {x: [0, 3]}
fields: [w]
eigenvalues: {P: {count: 2}}
equations: [2e5*w_xxxx + P*w_xx = 0]
conditions:
  - {at: x = 0, equation: [w = 0, w_x = 0]}
  - {at: x = 3, equation: [w_xx = 0, 2e5*w_xxx + P*w_x = 0]}
exact: {P: [2e5*pi**2/36, 2e5*pi**2/4]}
---
name: free_beam
domain: {x: [0, 1]}
fields: [w]
eigenvalues: {lam: {count: 3}}
equations: [w_xxxx = lam*w]
conditions: [{at: boundary, equation: [w_xx = 0, w_xxx = 0]}]
exact: {lam: [0, 0, 4.730040744862704**4]}
---
name: sloshing
domain: {x: [0, pi], y: [0, 1]}
fields: [phi]
eigenvalues: {K: {count: 4}}
equations: [laplacian(phi) = 0]
conditions:
  - {at: [x = 0, x = pi, y = 0], equation: dn(phi) = 0}
  - {at: y = 1, equation: dn(phi) = K*phi}
exact: {K: [0, tanh(1), 2*tanh(2), 3*tanh(3)]}
---
name: drifting_decay
domain: {x: [0, pi]}
fields: [u]
eigenvalues: {lam: {count: 3}}
equations: [-u_xx + 6*u_x = lam*u]
conditions: [{at: boundary, equation: u = 0}]
exact: {lam: [10, 13, 18]}
---
name: l_shaped_membrane
description: Its eigenvalues are those of Trefethen and Betcke
domain: {x: [-1, 1], y: [-1, 1]}
geometry: {shapes: {cut: {box: {low: [0, 0], high: [1, 1]}}}, region: box - cut}
fields: [u]
eigenvalues: {lam: {count: 3}}
equations: [-laplacian(u) = lam*u]
conditions: [{at: boundary, equation: u = 0}]
exact: {lam: [9.6397238440219, 15.197251926454, 2*pi**2]}
---
name: plate_tones
domain: {x: [0, pi], y: [0, pi]}
fields: [w]
eigenvalues: {lam: {count: 4}}
equations: [laplacian(laplacian(w)) = lam*w]
conditions: [{at: boundary, equation: [w = 0, laplacian(w) = 0]}]
exact: {lam: [4, 25, 25, 64]}
---
name: stokes_square
description: Its first eigenvalue is Bjørstad and Tjøstheim's buckling load of a clamped plate
domain: {x: [0, 1], y: [0, 1]}
fields: [u, v, p]
eigenvalues: {lam: {count: 1}}
equations: ["grad(p) - laplacian([u, v]) = lam*[u, v]", u_x + v_y = 0]
conditions: [{at: boundary, equation: [u = 0, v = 0]}]
exact: {lam: [52.344691168]}
---
name: ring
domain: {x: [0, 2*pi]}
periodic: [x]
fields: [u]
eigenvalues: {lam: {count: 5}}
equations: [-u_xx = lam*u]
exact: {lam: [0, 1, 1, 4, 4]}
