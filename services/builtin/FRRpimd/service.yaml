version: 1
name: FRRpimd
like: Xpimd
group: FRR
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh pimd]
validate: [sh frrboot.sh running pimd]
shutdown: [sh frrboot.sh stop pimd]
