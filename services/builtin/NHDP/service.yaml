version: 1
name: NHDP
group: NRL
description: The neighbourhood discovery protocol of RFC 6130.
executables: {nrlnhdp: ""}
files: [nrlnhdp.sh]
startup: ["{{ shell }} nrlnhdp.sh"]
validate: ["grep -qsx nrlnhdp /proc/[0-9]*/comm"]
validation: non-blocking
