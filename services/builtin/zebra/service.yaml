version: 1
name: zebra
group: Quagga
description: Quagga's routing manager, or FRR's where there is no Quagga. The protocols add to its Quagga.conf.
routing: true
executables: {zebra: frr, vtysh: frr}
search: [/usr/local/sbin, /usr/lib/quagga, /usr/lib/frr, /usr/libexec/frr]
index: 30
directories: [/usr/local/etc/quagga, /var/run/quagga, /etc/frr, /var/run/frr, /var/lib/frr, /var/log/frr, /var/tmp/frr]
files: [/usr/local/etc/quagga/Quagga.conf, quaggaboot.sh, /usr/local/etc/quagga/vtysh.conf, quagga-to-frr.awk]
startup: ["{{ shell }} quaggaboot.sh zebra"]
validate: ["sh quaggaboot.sh running zebra"]
shutdown: ["sh quaggaboot.sh stop"]
timeout: 120s
settings:
  daemons:
    help: >-
      Daemons to start beside those that the config needs, such as `ospfd bgpd`, or `none`.
      Default: on a router with no config, those of OSPF, RIP, BGP and IS-IS
