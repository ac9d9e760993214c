version: 1
name: pcap
group: Utility
description: Writes each interface's frames to NODE.INTERFACE.pcap in the node's folder.
executables: {tcpdump: tcpdump}
index: 1
files: [pcap.sh]
startup: ["{{ shell }} pcap.sh start"]
validate: ["{% for interface in node.interfaces %}grep -qs listening {{ node.name }}.{{ interface.name }}.log && {% endfor %}true"]
validation: non-blocking
settings:
  filter: {help: A tcpdump expression}
  snaplen: {type: int, default: 262144, help: Bytes to keep of each frame}
