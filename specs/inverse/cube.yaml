# The flow of Ethier and Steinman from two velocity components on three planes, with 5% noise, and
# from velocities on the faces and at the start. The data are synthetic.
#   pdespec run specs/inverse/cube.yaml --max-time 120
description: An unsteady flow with three components, from planar velocimetry
domain:
  x: [-1, 1]
  y: [-1, 1]
  z: [-1, 1]
  t: [0, 1]
fields: [u, v, w, p]
define:
  vel: [u, v, w]
equations:
  momentum: diff(vel, t) + dot(grad(vel), vel) + grad(p) = laplacian(vel)
  mass: div(vel) = 0
data:
  planes: {file: ../data/cube_planes.csv}
  edges: {file: ../data/cube_edges.csv}
reference:
  u: -(exp(x)*sin(y + z) + exp(z)*cos(x + y))*exp(-t)
  v: -(exp(y)*sin(z + x) + exp(x)*cos(y + z))*exp(-t)
  w: -(exp(z)*sin(x + y) + exp(y)*cos(z + x))*exp(-t)
