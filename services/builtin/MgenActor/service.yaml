version: 1
name: MgenActor
group: NRL
description: An MGEN instance that takes commands at /run/mgen, and can send one flow.
executables: {mgen: mgen}
index: 60
files: [start_mgen_actor.sh, actor.mgen]
startup: ["{{ shell }} start_mgen_actor.sh"]
validate: ["grep -qsx mgen /proc/[0-9]*/comm"]
validation: non-blocking
settings:
  destination: {type: address, help: "Where to send a flow. Default: nowhere"}
  port: {type: int, default: 5000, help: The destination's UDP port}
  rate: {type: float, default: 1, help: Messages each second}
  size: {type: int, default: 1024, help: Bytes in each}
