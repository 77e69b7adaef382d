description: A damped pendulum
domain:
  t: [0, 5]
fields: [theta]
parameters: {g: 9.81, length: 1, damping: 0.3}
equations:
  motion: theta_tt + damping*theta_t + g/length*sin(theta) = 0
conditions:
  release:
    at: t = 0
    equation: [theta = 1, theta_t = 0]
outputs:
  energy: (length*theta_t)^2/2 + g*length*(1 - cos(theta))
