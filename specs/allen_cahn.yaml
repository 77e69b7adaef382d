# A smooth profile separates into the phases u = ±1, with thin fronts between them.
#   pdespec run specs/allen_cahn.yaml
description: The Allen–Cahn equation on a periodic line
domain:
  x: [-1, 1]
  t: [0, 1]
periodic: [x]
fields: [u]
equations:
  allen_cahn: u_t - 1e-4*u_xx + 5*u^3 - 5*u = 0
conditions:
  initial:
    at: t = 0
    equation: u = x^2 * cos(pi*x)
reference:
  file: reference/allen_cahn.npz
