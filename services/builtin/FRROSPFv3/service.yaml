version: 1
name: FRROSPFv3
like: OSPFv3
group: FRR
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh ospf6d]
validate: [sh frrboot.sh running ospf6d]
shutdown: [sh frrboot.sh stop ospf6d]
