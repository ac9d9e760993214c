# A lab for students, on finding faults one hop at a time.
#
#   corectl up examples/course/find-the-fault.yaml; corectl gui
version: 1
name: find-the-fault
addressing: manual
routing: none
instructions: |
  # Finding a fault

  `client` could reach `server` at 10.3.0.10 yesterday, and today it cannot. There are three faults, all inside the nodes.

  Work outwards from the client, one hop at a time, with `ping`, `ip route` and `ip address`. Select a link and list its packets
  to see how far a ping gets, and whether an answer comes back.
tasks:
  - name: Reach the second router
    text: Make a ping from `client` to 10.2.0.2 work.
    hint: Compare the client's gateway with the addresses that r1 really has. Who answers its ARP requests?
  - name: Get the requests to the server
    text: Make the client's pings appear on the link between r2 and `server`.
    hint: r2 answers pings to itself, and passes nothing on. Look at `sysctl net.ipv4.ip_forward`.
  - name: Get the replies back
    text: Make a ping from `client` to 10.3.0.10 work.
    hint: Ask the server how it would answer, with `ip route get 10.1.0.10`. The longest prefix wins.
types:
  pc-with-setup: {base: pc, services: [Command]}
  router-with-setup: {base: router, services: [Command]}
nodes:
  client:
    position: [100, 300]
    faults: [ip route add default via 10.1.0.254]
  r1:
    type: router-with-setup
    position: [200, 100]
    configure: {Command: {settings: {run: ip route add 10.3.0.0/24 via 10.2.0.2}}}
  r2:
    type: router-with-setup
    position: [500, 100]
    configure: {Command: {settings: {run: ip route add 10.1.0.0/24 via 10.2.0.1}}}
    faults: [sysctl -w net.ipv4.ip_forward=0]
  server:
    type: pc-with-setup
    position: [600, 300]
    configure: {Command: {settings: {run: ip route add default via 10.3.0.1}}}
    faults: [ip route add 10.1.0.0/25 dev eth0]
links:
  - ends: [{node: client, addresses: [10.1.0.10/24]}, {node: r1, addresses: [10.1.0.1/24]}]
  - ends: [{node: r1, addresses: [10.2.0.1/24]}, {node: r2, addresses: [10.2.0.2/24]}]
  - ends: [{node: r2, addresses: [10.3.0.1/24]}, {node: server, addresses: [10.3.0.10/24]}]
checks:
  - {task: Reach the second router, ping: [client, 10.2.0.2]}
  - task: Get the requests to the server
    name: r2 would pass them on
    node: r2
    run: ip route get 10.3.0.10 from 10.1.0.10 iif eth0
    hidden: true
  - {task: Get the replies back, ping: [client, 10.3.0.10]}
