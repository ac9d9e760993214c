version: 1
name: RIP
group: Quagga
description: RIP for IPv4, on every interface.
dependencies: [zebra]
fragments: [{into: /usr/local/etc/quagga/Quagga.conf, template: part.conf}]
startup: [sh quaggaboot.sh ripd]
validate: [sh quaggaboot.sh running ripd]
shutdown: [sh quaggaboot.sh stop ripd]
index: 40
timeout: 120s
settings:
  update: {type: int, default: 5, help: Seconds between updates}
