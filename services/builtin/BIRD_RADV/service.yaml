version: 1
name: BIRD_RADV
group: BIRD
description: Advertises each interface's IPv6 prefixes.
dependencies: [bird]
index: 40
fragments: [{into: /etc/bird/bird.conf, template: part.conf}]
startup: ["birdc configure | grep -i 'reconfigur' && { birdc 'enable \"BIRD_RADV*\"'; true; }"]
shutdown: ["birdc 'disable \"BIRD_RADV*\"'; true"]
