# y'(t) = -(π/2) y(t - 1), at the delay where it neither grows nor dies. A network solves this.
#   pdespec run specs/delay.yaml
description: A delay equation
domain:
  t: [0, 4]
fields: [y]
define:
  past: where(t < 1, cos(pi*(t - 1)/2), y(t = t - 1))
equations:
  feedback: y_t = -pi/2*past
conditions:
  start: {at: t = 0, equation: y = 1}
reference: {y: cos(pi*t/2)}
expect: {relative_l2: 1e-4}
