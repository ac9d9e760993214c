version: 1
name: arouted
group: NRL
description: Adaptive routing over SMF.
routing: true
dependencies: [SMF]
executables: {arouted: ""}
files: [startarouted.sh]
startup: ["{{ shell }} startarouted.sh"]
validate: ["grep -qsx arouted /proc/[0-9]*/comm"]
validation: non-blocking
