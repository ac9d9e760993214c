version: 1
name: Command
group: Utility
description: Runs a few lines of shell.
index: 90
files: [command.sh]
startup: ["{{ shell }} command.sh{% if config.background %} &{% endif %}"]
shutdown: ["{{ config.stop | safe }}"]
settings:
  run: {help: The script. It stops at the first command that fails}
  stop: {help: A script for when the service stops}
  background: {type: bool, default: false, help: Goes on without waiting for the script to end}
