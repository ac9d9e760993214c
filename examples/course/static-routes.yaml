# A lab for students, on subnets and static routes.
#
#   corectl up examples/course/static-routes.yaml; corectl gui
version: 1
name: static-routes
addressing: manual
routing: none
instructions: |
  # Subnets and static routes

  Two offices each have a PC and a router. The routers are cabled together, but nothing can cross that cable yet.

  | Subnet | Is for |
  | --- | --- |
  | 192.168.1.0/24 | pc1 and r1 |
  | 192.168.2.0/24 | pc2 and r2 |
  | 10.0.0.0/30 | r1 and r2 |

  Press Start, and double-click a node to get its terminal. `ip address` and `ip route` show what a node has.
tasks:
  - name: Join the routers
    text: Give `eth1` of each router an address in 10.0.0.0/30. r1 takes the lower one.
    hint: A /30 has two addresses for hosts. The command is `ip address add ADDRESS/30 dev eth1`.
  - name: Give the PCs a gateway
    text: Give each PC a default route through its own router.
    hint: The command is `ip route add default via ADDRESS`. The address must be on the PC's own subnet.
  - name: Connect the offices
    text: Add routes to the routers, so that pc1 can ping pc2.
    hint: Each router needs `ip route add SUBNET via ADDRESS` for the other office, since the reply has to get back too.
nodes:
  pc1: {position: [100, 300]}
  r1: {type: router, position: [200, 100]}
  r2: {type: router, position: [500, 100]}
  pc2: {position: [600, 300]}
links:
  - ends: [{node: pc1, addresses: [192.168.1.10/24]}, {node: r1, addresses: [192.168.1.1/24]}]
  - ends: [{node: pc2, addresses: [192.168.2.10/24]}, {node: r2, addresses: [192.168.2.1/24]}]
  - ends: [r1, r2]
checks:
  - {task: Join the routers, name: r1's address, node: r1, run: ip -brief -4 address show eth1, output: 10.0.0.1/30}
  - {task: Join the routers, ping: [r1, 10.0.0.2]}
  - {task: Give the PCs a gateway, name: pc1's routes, node: pc1, run: ip route, output: "default via 192.168.1.1 "}
  - {task: Give the PCs a gateway, name: pc2's routes, node: pc2, run: ip route, output: "default via 192.168.2.1 "}
  - {task: Connect the offices, ping: [pc1, 192.168.2.10]}
