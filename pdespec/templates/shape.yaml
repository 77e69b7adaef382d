description: A plate that is heated through a hole and cooled at its edges
domain:
  x: [0, 2]
  y: [0, 1]
geometry:
  shapes:
    hole: {disk: {center: [0.6, 0.5], radius: 0.2}}
  region: box - hole
fields: [T]
parameters: {k: 15, h: 10}
equations:
  conduction: laplacian(T) = 0
conditions:
  heated:
    at: hole
    equation: T = 100
  cooled:
    at: box
    equation: -k*dn(T) = h*(T - 20)
outputs:
  flux: -k*grad(T)
