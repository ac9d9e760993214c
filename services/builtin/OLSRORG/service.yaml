version: 1
name: OLSRORG
like: OLSR
description: olsr.org's OLSR, on every interface. Where it is not installed, core-olsrd.
directories: [/etc/olsrd]
executables: {olsrd|core-olsrd: ""}
files: [olsrd.sh, /etc/olsrd/olsrd.conf]
startup: ["{{ shell }} olsrd.sh"]
variables:
  other: "'olsrd'"
  program: programs.olsrd
  is_ours: program.endswith("/core-olsrd")
