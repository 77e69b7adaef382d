# Δu = 0 in a plate that is held at 1 on its edges and at 0 in four holes.
#   pdespec run specs/four_holes.yaml
description: Laplace's equation on a plate with four holes
domain:
  x: [-0.5, 0.5]
  y: [-0.5, 0.5]
geometry:
  shapes:
    ne: {disk: {center: [0.3, 0.3], radius: 0.1}}
    nw: {disk: {center: [-0.3, 0.3], radius: 0.1}}
    sw: {disk: {center: [-0.3, -0.3], radius: 0.1}}
    se: {disk: {center: [0.3, -0.3], radius: 0.1}}
  region: box - ne - nw - sw - se
fields: [u]
equations:
  laplace: laplacian(u) = 0
conditions:
  edges: {at: box, equation: u = 1}
  holes: {at: [ne, nw, sw, se], equation: u = 0}
