version: 1
name: SSH
group: Utility
description: OpenSSH's server. Root logs in with the session's key.
executables: {sshd: openssh-server, ssh-keygen: openssh-client}
directories: [/etc/ssh, /var/run/sshd]
files: [startsshd.sh, /etc/ssh/sshd_config]
startup: ["{{ shell }} startsshd.sh"]
validate: ["{{ listening('tcp', config.port) }}"]
validation: non-blocking
settings:
  port: {type: int, default: 22, help: The TCP port}
