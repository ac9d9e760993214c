version: 1
name: OLSRv2
group: NRL
description: NRL's OLSR version 2.
routing: true
executables: {nrlolsrv2: ""}
files: [nrlolsrv2.sh]
startup: ["{{ shell }} nrlolsrv2.sh"]
validate: ["grep -qsx nrlolsrv2 /proc/[0-9]*/comm"]
validation: non-blocking
