# How much delay does one TCP upload add to a link, under FIFO, CoDel and FQ-CoDel?
#
#   sudo corectl sweep examples/studies/bufferbloat.yaml --set aqm=fifo,codel,fq_codel --repeat 5 -o bufferbloat
version: 1
name: Bufferbloat
parameters:
  aqm: fifo
  duration: 20s
nodes:
  laptop: {position: [100, 100]}
  router: {type: router, position: [300, 100]}
  server: {position: [500, 100]}
links:
  - ends: [laptop, router]
  # 400 full frames take 484 ms at this rate.
  - {ends: [router, server], rate: 10Mbit, delay: 10ms, queue: 400, aqm: "${{ aqm }}"}
flows:
  - {name: upload, from: laptop, to: server, kind: tcp, congestion: cubic, duration: "${{ duration }}"}
  - {name: ping, from: laptop, to: server, kind: ping, interval: 50ms, duration: "${{ duration }}"}
