# -μΔw = G in a square duct. The flow rate is given, and fixes the pressure gradient G. SI units.
# Boussinesq's series gives Q = 0.03514425 G a⁴/μ.
#   pdespec run specs/flow_rate.yaml
description: Laminar flow along a duct at a given rate
domain:
  x: [0, a]
  y: [0, a]
fields: [w]
parameters: {a: 0.01, mu: 1e-3, Q: 1e-6}
unknowns:
  G: {guess: 1}
equations:
  momentum: -mu*laplacian(w) = G
  rate: integral(w) = Q
conditions:
  walls: {at: boundary, equation: w = 0}
reference:
  w: >
    Q/(0.03514425*a^2) * (x/a*(1 - x/a)/2 - 4/pi^3*sum(
    sin((2*n + 1)*pi*x/a)*cosh((2*n + 1)*pi*(y/a - 0.5))/((2*n + 1)^3*cosh((n + 0.5)*pi)), n, 0, 100))
expect:
  relative_l2: 1e-5
  unknowns: {G: [2.84541, 2.84542]}
