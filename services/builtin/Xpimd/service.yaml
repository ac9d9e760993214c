version: 1
name: Xpimd
group: Quagga
description: PIM sparse mode and IGMP, on every interface. It needs unicast routes too.
dependencies: [zebra]
fragments: [{into: /usr/local/etc/quagga/Quagga.conf, template: part.conf}]
startup: [sh quaggaboot.sh pimd]
validate: [sh quaggaboot.sh running pimd]
shutdown: [sh quaggaboot.sh stop pimd]
index: 40
timeout: 120s
settings:
  rp: {type: address, help: "The rendezvous point. Default: the first node that runs PIM"}
