version: 1
name: OSPFv2
group: Quagga
description: OSPF for IPv4, on every interface.
dependencies: [zebra]
fragments: [{into: /usr/local/etc/quagga/Quagga.conf, template: part.conf}]
startup: [sh quaggaboot.sh ospfd]
validate: [sh quaggaboot.sh running ospfd]
shutdown: [sh quaggaboot.sh stop ospfd]
index: 40
timeout: 120s
settings:
  hello: {type: int, default: 2, help: Seconds between hellos}
  dead: {type: int, default: 6, help: Seconds of silence after which a neighbour is down}
  area: {type: address, default: 0.0.0.0, help: The area of all of its interfaces}
