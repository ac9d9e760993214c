version: 1
name: FRRzebra
like: zebra
group: FRR
description: FRR's routing manager. The protocols add to its frr.conf.
search: [/usr/lib/frr, /usr/libexec/frr]
directories: [/usr/local/etc/frr, /etc/frr, /var/run/frr, /var/lib/frr, /var/log/frr, /var/tmp/frr]
files: [/usr/local/etc/frr/frr.conf, frrboot.sh, /usr/local/etc/frr/vtysh.conf]
startup: ["{{ shell }} frrboot.sh zebra"]
validate: ["sh frrboot.sh running zebra"]
shutdown: ["sh frrboot.sh stop"]
