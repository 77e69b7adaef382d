# A copper rod in concrete. Temperature and heat flux are continuous at its wall, unasked.
#   pdespec run specs/two_materials.yaml
description: Heat flow through two materials
domain: {x: [0, 0.3], y: [0, 0.2]}
geometry:
  shapes: {rod: {ellipse: {center: [0.15, 0.08], radii: [0.08, 0.04]}}}
  region: box
fields: [T]
define: {k: "where(inside(rod), 400, 1.4)"}
equations: [div(k*grad(T)) = 0]
conditions:
  hot: {at: x = 0, equation: T = 80}
  air: {at: x = 0.3, equation: k*dn(T) = 25*(20 - T)}
  sides: {at: [y = 0, y = 0.2], equation: dn(T) = 0}
outputs: {heat: "integral(k*dn(T), x = 0)"}
