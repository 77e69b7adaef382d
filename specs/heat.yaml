# A heater warms one face of a 5 cm steel wall, and water cools the other. SI units.
#   pdespec run specs/heat.yaml
description: Heat conduction through a wall with a convective end
domain:
  x: [0, L]
  t: [0, 300]
fields: [T]
parameters: {L: 0.05, k: 45, rho: 7800, c: 480, h: 900, water: 293, flux: 2e5, tau: 30}
equations:
  heat: rho*c*T_t = k*T_xx
conditions:
  initial:
    at: t = 0
    equation: T = water
  heater:
    at: x = 0
    equation: k*dn(T) = flux*(1 - exp(-t/tau))
  cooling:
    at: x = L
    equation: -k*dn(T) = h*(T - water)
reference:
  file: reference/heat.npz
