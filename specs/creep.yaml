# A solid with memory, under a constant stress: its strain creeps to four times the first. SI units.
# A network solves this.
#   pdespec run specs/creep.yaml
description: An integral equation with a kernel
domain:
  t: [0, 3600]
fields: [strain]
parameters: {E: 2e9, E1: 1.5e9, tau: 400, stress: 1e6}
equations:
  law: stress = E*strain - integral(E1/tau*exp((s - t)/tau)*strain(t = s), s, 0, t)
accuracy: 1e-5
reference: {strain: 2e-3 - 1.5e-3*exp(-t/1600)}
expect: {relative_l2: 1e-5}
