# -Δu = 1 between two circles, with u = 0 on the inner and u = cos 3θ on the outer.
#   pdespec run specs/annulus.yaml
description: Poisson's equation on an annulus
domain:
  x: [-1, 1]
  y: [-1, 1]
geometry:
  shapes:
    rim: {disk: {center: [0, 0], radius: 1}}
    hole: {disk: {center: [0, 0], radius: a}}
  region: rim - hole
fields: [u]
parameters: {a: 0.4}
define:
  r: sqrt(x^2 + y^2)
  lobes: x^3 - 3*x*y^2
equations:
  poisson: -laplacian(u) = 1
conditions:
  outer: {at: rim, equation: u = lobes}
  inner: {at: hole, equation: u = 0}
reference:
  u: (1 - r^2 - (1 - a^2)*log(r)/log(a))/4 + lobes*(1 - (a/r)^6)/(1 - a^6)
