version: 1
name: FRRRIPNG
like: RIP
group: FRR
description: RIP for IPv6, on every interface.
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh ripngd]
validate: [sh frrboot.sh running ripngd]
shutdown: [sh frrboot.sh stop ripngd]
