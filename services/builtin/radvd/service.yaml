version: 1
name: radvd
group: Utility
description: Advertises each interface's IPv6 prefixes.
executables: {radvd: radvd}
directories: [/etc/radvd, /var/run/radvd]
files: [/etc/radvd/radvd.conf]
startup: ["exec {{ programs.radvd }} -n -m stderr -C /etc/radvd/radvd.conf -p /var/run/radvd/radvd.pid"]
validate: ['[ -s /var/run/radvd/radvd.pid ] && kill -0 "$(cat /var/run/radvd/radvd.pid)"']
validation: non-blocking
settings:
  dhcpv6:
    type: choice
    options: [none, stateless, stateful]
    help: "What hosts should ask DHCPv6 for: nothing, name servers, or addresses too. Default: stateful where a server or relay is"
