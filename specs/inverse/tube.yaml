# Pulsatile flow in a tube at a Womersley number of 3, from two velocity components on three
# planes. The data are synthetic, with 5% noise. The wall is given as points.
#   pdespec run specs/inverse/tube.yaml --max-time 300
description: Three-dimensional velocity, pressure and shear from planar velocimetry
domain:
  x: [-1, 1]
  y: [0, 2]
  z: [-1, 1]
  t: [0, 1]
periodic: [t]
geometry:
  shapes:
    vessel: {cloud: {file: ../data/tube_wall.csv}}
  region: vessel
fields: [u, v, w, p]
parameters: {nu: 2*pi/9}
define:
  vel: [u, v, w]
  strain: sym(grad(vel))
equations:
  momentum: diff(vel, t) + dot(grad(vel), vel) + grad(p) = nu*laplacian(vel)
  mass: div(vel) = 0
data:
  planes: {file: ../data/tube_planes.csv, columns: {u: across, v: along}}
  wall: {file: ../data/tube_wall.csv}
reference:
  file: ../data/tube_truth.csv
outputs:
  vorticity: curl(vel)
  shear_rate: sqrt(2*inner(strain, strain))
  shear_stress: nu*sqrt(2*inner(strain, strain))
