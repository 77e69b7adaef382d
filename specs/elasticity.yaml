# div σ = 0 in Timoshenko's cantilever: a deep aluminium plate sheared at its tip. SI units.
#   pdespec run specs/elasticity.yaml
description: Plane-stress elasticity with a traction edge
domain:
  x: [0, L]
  y: [-c, c]
fields: [u, v]
parameters: {L: 0.3, c: 0.05, E: 7e10, nu: 0.33, P: 1e5}
define:
  strain: sym(grad([u, v]))
  stress: E/(1 - nu^2) * ((1 - nu)*strain + nu*trace(strain)*identity)
  bend: P/(4*E*c^3)
equations:
  equilibrium: div(stress) = [0, 0]
conditions:
  root:
    at: x = 0
    equation: [u = bend*(2 + nu)*y*(y^2 - c^2), v = -3*bend*nu*L*y^2]
  free:
    at: [y = -c, y = c]
    equation: dot(stress, normal) = [0, 0]
  tip:
    at: x = L
    equation: dot(stress, normal) = [0, -3*P*(c^2 - y^2)/(4*c^3)]
reference:
  u: bend*y*(3*x*(2*L - x) + (2 + nu)*(y^2 - c^2))
  v: -bend*(3*nu*y^2*(L - x) + (4 + 5*nu)*c^2*x + (3*L - x)*x^2)
