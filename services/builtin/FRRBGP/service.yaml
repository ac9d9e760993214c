version: 1
name: FRRBGP
like: BGP
group: FRR
dependencies: [FRRzebra]
fragments: [{into: /usr/local/etc/frr/frr.conf, template: part.conf}]
startup: [sh frrboot.sh bgpd]
validate: [sh frrboot.sh running bgpd]
shutdown: [sh frrboot.sh stop bgpd]
