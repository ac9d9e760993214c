version: 1
name: BGP
group: Quagga
description: BGP with each neighbour that runs it, announcing the connected subnets.
dependencies: [zebra]
fragments: [{into: /usr/local/etc/quagga/Quagga.conf, template: part.conf}]
startup: [sh quaggaboot.sh bgpd]
validate: [sh quaggaboot.sh running bgpd]
shutdown: [sh quaggaboot.sh stop bgpd]
index: 40
timeout: 120s
settings:
  asn: {type: int, help: "Its autonomous system. Default: the node's number"}
  keepalive: {type: int, default: 3, help: Seconds between keepalives}
