version: 1
name: Greeter
group: Tests
description: Uses every key of a manifest but `like`, `syntax` and `shadow`.
routing: false
executables: {"sh|dash": dash}
search: [/bin]
dependencies: [IPForward]
index: 60
directories: [/var/lib/greeter]
files: [greet.sh, /etc/greeter.conf]
fragments: [{into: /etc/greeter.conf, template: part.conf, order: 10}]
startup: [sh greet.sh]
validate: [test -e greeted]
shutdown: [rm -f greeted]
validation: non-blocking
timeout: 10s
settings:
  text: {default: "it's me", help: What it says}
  loud: {type: bool}
  port: {type: int, default: 80}
  ratio: {type: float, default: 0.5}
  band: {type: choice, options: [low, high], default: low}
  peer: {type: address}
modes: {loud: {loud: true, band: high}}
variables: {first: "node.interfaces[0]"}
