version: 1
name: BIRD_BGP
group: BIRD
description: BGP with each neighbour that runs it, announcing every route.
dependencies: [bird]
index: 40
fragments: [{into: /etc/bird/bird.conf, template: part.conf}]
startup: ["birdc configure | grep -i 'reconfigur' && { birdc 'enable \"BIRD_BGP*\"'; true; }"]
shutdown: ["birdc 'disable \"BIRD_BGP*\"'; true"]
settings:
  asn: {type: int, help: "Its autonomous system. Default: the node's number"}
  keepalive: {type: int, default: 3, help: Seconds between keepalives}
