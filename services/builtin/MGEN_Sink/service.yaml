version: 1
name: MGEN_Sink
group: NRL
description: Logs the MGEN traffic that it receives to mgen_NODE.log in the node's folder.
executables: {mgen: mgen}
files: [mgensink.sh, sink.mgen]
startup: ["{{ shell }} mgensink.sh"]
validate: ["{{ listening('udp', config.port) }}"]
validation: non-blocking
settings:
  port: {type: int, default: 5000, help: The UDP port}
