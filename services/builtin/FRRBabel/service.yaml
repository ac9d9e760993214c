version: 1
name: FRRBabel
like: Babel
group: FRR
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh babeld]
validate: [sh frrboot.sh running babeld]
shutdown: [sh frrboot.sh stop babeld]
