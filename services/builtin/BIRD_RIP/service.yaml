version: 1
name: BIRD_RIP
group: BIRD
description: RIP for IPv4, on every interface.
dependencies: [bird]
index: 40
fragments: [{into: /etc/bird/bird.conf, template: part.conf}]
startup: ["birdc configure | grep -i 'reconfigur' && { birdc 'enable \"BIRD_RIP*\"'; true; }"]
shutdown: ["birdc 'disable \"BIRD_RIP*\"'; true"]
settings:
  update: {type: int, default: 5, help: Seconds between updates}
