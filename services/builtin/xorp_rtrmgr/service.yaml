version: 1
name: xorp_rtrmgr
group: XORP
description: XORP's router manager. The protocols add to its config.boot.
routing: true
executables: {xorp_rtrmgr: ""}
search: [/usr/local/xorp/sbin]
index: 30
directories: [/etc/xorp]
files: [/etc/xorp/config.boot]
startup: ["exec {{ programs.xorp_rtrmgr }} -b /etc/xorp/config.boot -l /var/log/xorp_rtrmgr.log"]
validate: ["grep -qsx xorp_rtrmgr /proc/[0-9]*/comm"]
validation: non-blocking
