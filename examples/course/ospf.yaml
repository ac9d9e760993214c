# A lab for students, on OSPF and its costs. Needs the package frr.
#
#   corectl up examples/course/ospf.yaml; corectl gui
version: 1
name: ospf
addressing: manual
routing: none
instructions: |
  # OSPF

  Three routers form a triangle, with a PC behind r1 and another behind r3. Every interface has its address, all of them in
  10.0.0.0/8, and the PCs have their gateways. No router knows a route yet.

  In a router's terminal, `vtysh` opens FRR's console, and `configure` starts a change. Look at `show ip ospf neighbor` and
  `show ip route` as you go. With the default timers, routers on Ethernet take 40 seconds to become neighbours.
tasks:
  - name: Form the adjacencies
    text: Run OSPF on all three routers, with every interface in area 0.
    hint: |
      Enter `router ospf`, and then `network 10.0.0.0/8 area 0`. To save the wait, first give each interface between routers
      `ip ospf network point-to-point`.
  - name: Reach the other PC
    text: Check that pc1 can ping 10.3.0.10, and find the path with `traceroute` or the GUI's Trace.
    hint: OSPF announces a PC's subnet only if the router's interface to that PC is in an area too.
  - name: Avoid the slow link
    text: The link between r1 and r3 has a long delay. Change costs so that the PCs' packets go through r2, in both directions.
    hint: Use `ip ospf cost` on `eth1` of r1 and of r3. A cost applies only to what leaves by that interface.
types:
  frr: {base: router, services: [FRRzebra], configure: {FRRzebra: {settings: {daemons: ospfd}}}}
nodes:
  pc1: {position: [100, 400], services: [DefaultRoute]}
  r1: {type: frr, position: [150, 230]}
  r2: {type: frr, position: [350, 60]}
  r3: {type: frr, position: [550, 230]}
  pc3: {position: [600, 400], services: [DefaultRoute]}
links:
  - ends: [{node: r1, addresses: [10.12.0.1/24]}, {node: r2, addresses: [10.12.0.2/24]}]
  - ends: [{node: r3, addresses: [10.23.0.3/24]}, {node: r2, addresses: [10.23.0.2/24]}]
  - ends: [{node: r1, addresses: [10.13.0.1/24]}, {node: r3, addresses: [10.13.0.3/24]}]
    delay: 40ms
  - ends: [{node: pc1, addresses: [10.1.0.10/24]}, {node: r1, addresses: [10.1.0.1/24]}]
  - ends: [{node: pc3, addresses: [10.3.0.10/24]}, {node: r3, addresses: [10.3.0.1/24]}]
checks:
  - task: Form the adjacencies
    name: r1 has two full neighbours
    node: r1
    run: |
      full=$(vtysh -c 'show ip ospf neighbor' | grep -c Full)
      echo "it has $full"; test "$full" = 2
  - task: Form the adjacencies
    name: r2 has two full neighbours
    node: r2
    run: |
      full=$(vtysh -c 'show ip ospf neighbor' | grep -c Full)
      echo "it has $full"; test "$full" = 2
  - {task: Reach the other PC, name: r1's routes from OSPF, node: r1, run: ip route show proto ospf, output: 10.3.0.0/24}
  - {task: Reach the other PC, ping: [pc1, 10.3.0.10]}
  - {task: Avoid the slow link, name: r1's route to pc3, node: r1, run: ip route show 10.3.0.0/24, output: via 10.12.0.2 dev eth0 proto ospf}
  - {task: Avoid the slow link, name: r3's route to pc1, node: r3, run: ip route show 10.1.0.0/24, output: via 10.23.0.2 dev eth0 proto ospf}
