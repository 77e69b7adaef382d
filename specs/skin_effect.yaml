# ΔJ = iωμσJ: at 100 kHz the current keeps to the skin of a copper wire. SI units.
# With k² = -iωμσ, the exact ratio of the resistances is Re(ka J₀(ka)/2J₁(ka)) = 2.661633.
#   pdespec run specs/skin_effect.yaml
description: The skin effect in a round wire
coordinates: cylindrical
domain:
  r: [0, a]
fields: [J]
parameters: {a: 1e-3, omega: 2*pi*1e5, mu: 4e-7*pi, sigma: 5.8e7}
equations:
  induction: laplacian(J) = 1j*omega*mu*sigma*J
conditions:
  surface: {at: r = a, equation: J = 1}
outputs:
  ac_over_dc: real(1/mean(J))
expect:
  outputs: {ac_over_dc: [2.66163, 2.66164]}
