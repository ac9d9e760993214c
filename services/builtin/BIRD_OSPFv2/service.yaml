version: 1
name: BIRD_OSPFv2
group: BIRD
description: OSPF for IPv4, on every interface.
dependencies: [bird]
index: 40
fragments: [{into: /etc/bird/bird.conf, template: part.conf}]
startup: ["birdc configure | grep -i 'reconfigur' && { birdc 'enable \"BIRD_OSPFv2*\"'; true; }"]
shutdown: ["birdc 'disable \"BIRD_OSPFv2*\"'; true"]
settings:
  hello: {type: int, default: 2, help: Seconds between hellos}
  dead: {type: int, default: 6, help: Seconds of silence after which a neighbour is down}
  area: {type: address, default: 0.0.0.0, help: The area of all of its interfaces}
