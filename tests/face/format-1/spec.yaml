version: 1
name: decay
domain:
  t: [0, 1]
time: t
space: []
fields: [u]
equations: {decay: u_t = -u}
conditions:
  start: {equation: u = 1, at: t = 0}
reference: {u: exp(-t)}
network: {layers: 1, width: 4}
training:
  stages:
  - {optimizer: gauss_newton, steps: 10}
