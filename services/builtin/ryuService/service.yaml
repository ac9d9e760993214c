version: 1
name: ryuService
group: SDN
description: A Ryu or os-ken OpenFlow controller, by default a learning switch.
executables: {osken-manager|ryu-manager: python3-os-ken}
files: [ryuService.sh, learning_switch.py]
startup: ["{{ shell }} ryuService.sh"]
validate: ["{{ listening('tcp', config.port) }}"]
validation: non-blocking
timeout: 120s
settings:
  app: {default: learning_switch.py, help: The application's module or file}
  port: {type: int, default: 6633, help: The TCP port}
