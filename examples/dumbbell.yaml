# The classic bottleneck: two senders and two receivers share one 10 Mbit/s link with 20 ms of
# delay each way. The second command needs iperf3.
#
#   sudo corectl run examples/dumbbell.yaml
#   sudo corectl run examples/dumbbell.yaml -- sh -c \
#     'corectl exec right1 -- iperf3 -s -D && sleep 1 && corectl exec left1 -- iperf3 -c right1'
version: 1
name: dumbbell
nodes:
  left1: {position: [100, 100]}
  left2: {position: [100, 300]}
  r1: {type: router, position: [300, 200]}
  r2: {type: router, position: [500, 200]}
  right1: {position: [700, 100]}
  right2: {position: [700, 300]}
links:
  - ends: [left1, r1]
  - ends: [left2, r1]
  - ends: [r1, r2]
    rate: 10Mbit
    delay: 20ms
    queue: 100
  - ends: [r2, right1]
  - ends: [r2, right2]
checks:
  - {ping: [left1, right1], count: 20, rtt: {above: 40ms, below: 45ms}}
  - {ping: [left2, right2], count: 20, family: ipv6, rtt: {above: 40ms, below: 45ms}}
