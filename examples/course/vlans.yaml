# A lab for students, on access ports and trunks.
#
#   corectl up examples/course/vlans.yaml; corectl gui
version: 1
name: vlans
addressing: manual
routing: none
instructions: |
  # VLANs

  Staff and guests share two switches, and today everyone can reach everyone. Put the staff in VLAN 10 and the guests in VLAN 20.

  All four PCs are in 10.0.0.0/24, so only the switches can keep them apart. To set a switch's port, select its link and open
  *VLANs and spanning tree*. Each change takes effect at once.
tasks:
  - name: Separate the first floor
    text: Make access ports on sw1, so that staff1 cannot reach guest1.
    hint: Set *sw1 access* to 10 on staff1's link, and to 20 on guest1's.
  - name: Separate the second floor
    text: Do the same on sw2.
    hint: A VLAN needs the same number on both switches.
  - name: Join the floors with a trunk
    text: |
      Let staff reach staff and guests reach guests, over the one link between the switches. Then list that link's packets
      while you ping, and find the VLAN tag.
    hint: Both ends of that link need *tagged* set to `10, 20`.
nodes:
  staff1: {position: [100, 100]}
  guest1: {position: [100, 350]}
  sw1: {type: switch, position: [250, 225]}
  sw2: {type: switch, position: [450, 225]}
  staff2: {position: [600, 100]}
  guest2: {position: [600, 350]}
links:
  - ends: [{node: staff1, addresses: [10.0.0.11/24]}, sw1]
  - ends: [{node: guest1, addresses: [10.0.0.21/24]}, sw1]
  - ends: [{node: staff2, addresses: [10.0.0.12/24]}, sw2]
  - ends: [{node: guest2, addresses: [10.0.0.22/24]}, sw2]
  - ends: [sw1, sw2]
checks:
  - {task: Separate the first floor, ping: [staff1, 10.0.0.21], reachable: false}
  - {task: Separate the second floor, ping: [staff2, 10.0.0.22], reachable: false}
  - {task: Join the floors with a trunk, ping: [staff1, 10.0.0.22], reachable: false}
  - {task: Join the floors with a trunk, ping: [staff1, 10.0.0.12]}
  - {task: Join the floors with a trunk, ping: [guest1, 10.0.0.22]}
