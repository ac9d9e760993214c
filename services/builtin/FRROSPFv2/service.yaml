version: 1
name: FRROSPFv2
like: OSPFv2
group: FRR
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh ospfd]
validate: [sh frrboot.sh running ospfd]
shutdown: [sh frrboot.sh stop ospfd]
