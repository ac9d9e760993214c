version: 1
name: OLSRORG
group: NRL
description: olsr.org's OLSR.
routing: true
directories: [/etc/olsrd]
executables: {olsrd: ""}
files: [olsrd.sh, /etc/olsrd/olsrd.conf]
startup: ["{{ shell }} olsrd.sh"]
validate: ["grep -qsx olsrd /proc/[0-9]*/comm"]
validation: non-blocking
