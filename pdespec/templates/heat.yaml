description: A rod that is held cold at one end and insulated at the other
domain:
  x: [0, L]
  t: [0, 600]
fields: [T]
parameters: {L: 0.2, alpha: 9.7e-5}
equations:
  heat: T_t = alpha*T_xx
conditions:
  initial:
    at: t = 0
    equation: T = 20 + 80*sin(pi*x/(2*L))
  cold:
    at: x = 0
    equation: T = 20
  insulated:
    at: x = L
    equation: dn(T) = 0
outputs:
  slope: T_x
