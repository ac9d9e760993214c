version: 1
name: RIPNG
like: RIP
description: RIP for IPv6, on every interface.
dependencies: [zebra]
fragments: [{into: /usr/local/etc/quagga/Quagga.conf, template: part.conf}]
startup: [sh quaggaboot.sh ripngd]
validate: [sh quaggaboot.sh running ripngd]
shutdown: [sh quaggaboot.sh stop ripngd]
