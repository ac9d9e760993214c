version: 1
name: transportd
group: EMANE
description: EMANE's external transport, for a platform that runs elsewhere.
executables: {emanetransportd: ""}
files: [emanetransport.sh]
startup: ["{{ shell }} emanetransport.sh"]
validate: ["grep -qsx emanetransportd /proc/[0-9]*/comm"]
validation: non-blocking
settings:
  platform: {default: platform.xml, help: The platform file}
