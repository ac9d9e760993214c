version: 1
name: DNS
group: Utility
description: BIND, as a resolver and as the server of zones that are made from the topology or that you give it.
executables: {named: bind9, named-checkconf: bind9-utils}
directories: [/etc/bind, /var/cache/bind]
files: [named.sh, /etc/bind/named.conf, /etc/bind/domain.zone, /etc/bind/root.zone, /etc/bind/pointers]
startup: ["{{ shell }} named.sh"]
# BIND listens before it has loaded its zones.
validate:
  - "grep -qs ':0035 ' /proc/net/udp"
  - "awk '/ starting BIND / { up = 0 } / running$/ { up = 1 } END { exit !up }' service.{{ service }}.log"
validation: non-blocking
settings:
  domain: {default: lab, help: "The zone that it makes from the topology. `.` makes it a root server, and with `\"\"` it makes none"}
  hosts: {help: "The nodes that have names in that zone, or `none`. Default: all"}
  records: {help: "Further lines for that zone, such as `www CNAME web`"}
  ttl: {type: int, default: 60, help: Seconds for which others may keep an answer from its generated zones}
  recursion: {type: bool, default: true, help: Looks up names outside its own zones for any client}
  forwarders: {help: "The nodes or addresses to pass those questions to. Default: it follows delegations itself"}
variables:
  zone: config.domain.strip(".").lower() ~ "." if config.domain else ""
  servers: nodes.running(service)
