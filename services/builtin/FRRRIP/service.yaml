version: 1
name: FRRRIP
like: RIP
group: FRR
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh ripd]
validate: [sh frrboot.sh running ripd]
shutdown: [sh frrboot.sh stop ripd]
