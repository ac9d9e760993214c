# How do BBR and CUBIC share a bottleneck, as its buffer gets deeper?
#
#   sudo corectl sweep examples/studies/bbr-cubic.yaml --set buffer=0.25bdp,1bdp,4bdp,16bdp,64bdp --repeat 5 -o bbr-cubic
version: 1
name: BBR against CUBIC
parameters:
  buffer: 1bdp
  duration: 60s
nodes:
  bbr: {position: [100, 50]}
  cubic: {position: [100, 200]}
  router: {type: router, position: [300, 125]}
  server: {position: [500, 125]}
links:
  - ends: [bbr, router]
  - ends: [cubic, router]
  - {ends: [router, server], rate: 10Mbit, delay: 20ms, queue: "${{ buffer }}"}
flows:
  - {name: bbr, from: bbr, to: server, kind: tcp, congestion: bbr, duration: "${{ duration }}"}
  - {name: cubic, from: cubic, to: server, kind: tcp, congestion: cubic, duration: "${{ duration }}"}
