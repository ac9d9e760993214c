# Routing daemons that an earlier release has started.
version: 1
name: routers
types: {ospf: {base: router, services: [FRROSPFv2]}}
nodes: {a: {}, b: {}, r1: {type: ospf}, r2: {type: ospf}}
links: [{ends: [a, r1]}, {ends: [r1, r2]}, {ends: [r2, b]}]
