version: 1
name: ucarp
group: Utility
description: Shares one IPv4 address among nodes, of which one has it at a time.
executables: {ucarp: ucarp, ip: iproute2}
directories: [/usr/local/etc/ucarp]
files: [/usr/local/etc/ucarp/default.sh, /usr/local/etc/ucarp/default-up.sh, /usr/local/etc/ucarp/default-down.sh, ucarpboot.sh]
startup: ["{{ shell }} ucarpboot.sh"]
validate: ["grep -qsx ucarp /proc/[0-9]*/comm"]
validation: non-blocking
settings:
  address: {type: address, help: "The shared address. Default: the last of the first subnet"}
  id: {type: int, default: 1, help: "The group, from 1 to 255"}
  skew: {type: int, default: 0, help: "From 0 to 255. The node with the lowest has the address"}
