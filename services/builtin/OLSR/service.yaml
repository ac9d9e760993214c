version: 1
name: OLSR
group: NRL
description: NRL's OLSR, on the first interface.
routing: true
executables: {nrlolsrd: ""}
files: [nrlolsrd.sh]
startup: ["{{ shell }} nrlolsrd.sh"]
validate: ["grep -qsx nrlolsrd /proc/[0-9]*/comm"]
validation: non-blocking
