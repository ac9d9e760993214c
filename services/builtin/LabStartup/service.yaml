version: 1
name: LabStartup
group: Labs
description: Starts a node of a Kathará or containerlab lab. It copies /hostlab/NODE over the node's files, and runs its scripts.
routing: true
index: 90
files: [lab.sh, lab.command, lab.commands]
startup: ["sh lab.sh start"]
shutdown: ["sh lab.sh stop"]
timeout: 600s
settings:
  gateways: {help: The addresses of its default routes}
  daemons: {help: "What `systemctl start` is given before anything else runs, in place of an image's entrypoint"}
  command: {help: A shell command that runs in the background}
  commands: {help: Shell commands that run after the startup scripts}
  delay: {type: int, default: 0, help: How many seconds pass before anything runs}
  ulimits: {help: "Limits for what it runs, each as FLAG:SOFT:HARD with a flag of `ulimit`"}
  shell: {default: bash, help: "What runs the scripts, if the node has it. Otherwise sh does"}
  wait: {type: int, default: 30, help: How many seconds the start waits for the scripts before it leaves them running}
  needs: {help: The programs that corectl looks for on the host before a start}
