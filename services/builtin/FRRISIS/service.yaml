version: 1
name: FRRISIS
group: FRR
description: IS-IS for IPv4 and IPv6, on every interface.
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh isisd]
validate: [sh frrboot.sh running isisd]
shutdown: [sh frrboot.sh stop isisd]
index: 40
timeout: 120s
settings:
  hello: {type: int, default: 2, help: Seconds between hellos. A neighbour is down after three are missed}
  area: {default: "49.0001", help: The area's address}
  level: {type: choice, default: level-2-only, options: [level-1, level-1-2, level-2-only], help: The levels that it routes at}
