version: 1
name: BIRD_static
group: BIRD
description: Adds the routes that you list.
dependencies: [bird]
index: 40
fragments: [{into: /etc/bird/bird.conf, template: part.conf}]
startup: ["birdc configure | grep -i 'reconfigur' && { birdc 'enable \"BIRD_static*\"'; true; }"]
shutdown: ["birdc 'disable \"BIRD_static*\"'; true"]
settings:
  routes: {help: "Routes with commas between: 10.9.0.0/16 via 10.0.0.1"}
