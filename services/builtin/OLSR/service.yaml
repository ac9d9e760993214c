version: 1
name: OLSR
group: NRL
description: OLSR for IPv4 or IPv6, by core-olsrd on every interface. Where nrlolsrd is installed, by that on the first.
routing: true
executables: {nrlolsrd|core-olsrd: ""}
files: [nrlolsrd.sh]
startup: ["{{ shell }} nrlolsrd.sh"]
validate: ["{% if not is_ours %}grep -qsx {{ other }} /proc/[0-9]*/comm{% elif (node.ipv4 and config.family != 'ipv6') or (node.ipv6 and config.family in ['ipv6', 'both']) %}{{ program }} --dump >/dev/null{% else %}grep -qs '^warning: .*no IPv[46]' service.{{ service }}.log{% endif %}"]
validation: non-blocking
variables:
  other: "'nrlolsrd'"
  program: programs.nrlolsrd
  is_ours: program.endswith("/core-olsrd")
settings:
  family: {type: choice, options: [ipv4, ipv6, both], help: "What to route (core-olsrd: ipv4)"}
  metric: {type: choice, options: [hops, etx], help: "What routes have the least of: hops, or ETX from measured link quality (core-olsrd: hops)"}
  hello_interval: {type: float, help: "Seconds between HELLO messages (core-olsrd: 2)"}
  tc_interval: {type: float, help: "Seconds between TC messages (core-olsrd: 5)"}
  mid_interval: {type: float, help: "Seconds between MID messages (core-olsrd: 5)"}
  hna_interval: {type: float, help: "Seconds between HNA messages (core-olsrd: 5)"}
  willingness: {type: choice, options: [0, 1, 2, 3, 4, 5, 6, 7], help: "From 0, never a relay, to 7, always one (core-olsrd: 3)"}
  hna: {help: "Networks to announce, with commas between, or `none`. `auto`, the default, stands for the node's subnets that have no other OLSR node"}
