version: 1
name: Babel
group: Quagga
description: Babel for IPv4 and IPv6, on every interface.
dependencies: [zebra]
fragments: [{into: /usr/local/etc/quagga/Quagga.conf, template: part.conf}]
startup: [sh quaggaboot.sh babeld]
validate: [sh quaggaboot.sh running babeld]
shutdown: [sh quaggaboot.sh stop babeld]
index: 40
timeout: 120s
settings:
  hello: {type: int, default: 1, help: Seconds between hellos}
