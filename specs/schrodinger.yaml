# i h_t + h_xx/2 + |h|²h = 0 with h = u + iv: a pulse focuses and spreads again.
#   pdespec run specs/schrodinger.yaml
description: The nonlinear Schrödinger equation, as two real fields
domain:
  x: [-5, 5]
  t: [0, pi/2]
periodic: [x]
fields: [u, v]
define:
  density: u^2 + v^2
equations:
  real: -v_t + u_xx/2 + density*u = 0
  imaginary: u_t + v_xx/2 + density*v = 0
conditions:
  initial:
    at: t = 0
    equation: [u = 2/cosh(x), v = 0]
reference:
  file: reference/schrodinger.npz
