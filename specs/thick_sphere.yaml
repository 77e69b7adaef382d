# div σ = 0 in a steel shell under 100 bar, with Lamé's solution. SI units.
#   pdespec run specs/thick_sphere.yaml
description: A thick spherical pressure vessel
coordinates: spherical
domain:
  r: [a, b]
fields: [u]
parameters: {a: 0.1, b: 0.2, P: 1e7, mu: 8e10, lam: 1.2e11}
define:
  strain: sym(grad([u, 0, 0]))
  sigma: lam*trace(strain)*identity + 2*mu*strain
equations:
  balance: div(sigma) = 0
conditions:
  inner: {at: r = a, equation: "dot(sigma, normal) = -P*normal"}
  outer: {at: r = b, equation: "dot(sigma, normal) = 0"}
outputs:
  hoop: sigma[1][1]
reference:
  u: P*a^3/(b^3 - a^3) * (r/(3*lam + 2*mu) + b^3/(4*mu*r^2))
expect: {relative_l2: 1e-8}
