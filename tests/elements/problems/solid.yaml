name: point_source_in_a_block
domain: {x: [-1, 1], y: [-1, 1], z: [-1, 1]}
fields: [u]
define: {g: 1/(4*pi*sqrt((x - 0.2)^2 + y^2 + z^2))}
equations: [-laplacian(u) = delta(x - 0.2)*delta(y)*delta(z)]
conditions: [{at: boundary, equation: u = g}]
reference: {u: g}
---
name: wire_whose_power_varies
domain: {x: [-0.02, 0.02], y: [0, 0.01], z: [-0.02, 0.03]}
fields: [T]
define: {g: -(3 + 200*y)*log((x - 0.004)^2 + z^2)/(4*pi*15)}
equations: [-15*laplacian(T) = (3 + 200*y)*delta(x - 0.004)*delta(z)]
conditions:
  - {at: [x = -0.02, x = 0.02, z = -0.02, z = 0.03], equation: T = g}
  - {at: [y = 0, y = 0.01], equation: T_y = -200*log((x - 0.004)^2 + z^2)/(4*pi*15)}
reference: {T: g}
---
name: beltrami_flow
domain: {x: [0, 1], y: [0, 1], z: [0, 1]}
fields: [u, v, w, p]
define: {V: [u, v, w], G: [sin(z) + cos(y), sin(x) + cos(z), sin(y) + cos(x)]}
equations: ["dot(grad(V), V) + grad(p) = 0.1*laplacian(V) + 0.1*G", div(V) = 0]
conditions: [{at: boundary, equation: V = G}]
reference: {u: "G[0]", p: "-dot(G, G)/2"}
