#!/bin/sh
set -e
(umask 077 && mkdir -p {{ keys }})
flock {{ keys }} sh -c '[ -e "$1" ] || ssh-keygen -q -t ed25519 -N "" -f "$1"' sh {{ keys }}/ssh
cp {{ keys }}/ssh.pub /etc/ssh/authorized_keys
[ -e /etc/ssh/ssh_host_ed25519_key ] || ssh-keygen -q -t ed25519 -N '' -f /etc/ssh/ssh_host_ed25519_key
# A config of the user's own may want the RSA key that CORE makes, which is slow to make.
if grep -q ssh_host_rsa_key /etc/ssh/sshd_config && [ ! -e /etc/ssh/ssh_host_rsa_key ]; then
  ssh-keygen -q -t rsa -N '' -f /etc/ssh/ssh_host_rsa_key
fi
# In a user namespace sshd cannot give one of the host's terminals to a user, so the node gets terminals of its own.
if [ "$(stat -c %u /dev/pts)" != 0 ]; then mount -t devpts -o newinstance,ptmxmode=666,mode=620,gid=5 devpts /dev/pts; fi
# There, too, the host's /etc belongs to an unknown user. Its shadow file cannot be read, so all accounts would seem locked.
if [ "$(stat -c %u /etc/passwd)" != 0 ]; then
  sed 's/:.*/:*:::::::/' /etc/passwd >/etc/ssh/shadow
  [ ! -e /etc/shadow ] || [ /etc/shadow -ef /etc/ssh/shadow ] || mount --bind /etc/ssh/shadow /etc/shadow
  set -- -o StrictModes=no -o UsePAM=no
fi
exec "$(command -v {{ programs.sshd }})" "$@" -D -e -f /etc/ssh/sshd_config
