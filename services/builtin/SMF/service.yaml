version: 1
name: SMF
group: NRL
description: Simplified Multicast Forwarding, guided by NHDP or OLSR if the node runs one.
executables: {nrlsmf: ""}
index: 40
files: [startsmf.sh]
startup: ["{{ shell }} startsmf.sh"]
validate: ["grep -qsx nrlsmf /proc/[0-9]*/comm"]
validation: non-blocking
