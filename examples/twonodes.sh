#!/bin/sh
# Two nodes and a bridge, by hand, with no daemon. Needs root, iproute2, ping, and
# Ferrocore's programs on PATH.
#
#   sudo examples/twonodes.sh           # builds it, pings, and removes it
#   sudo examples/twonodes.sh --keep    # leaves it running
set -eu

case ${1:-} in
  '' | --keep) ;;
  *) echo "usage: $0 [--keep]" >&2; exit 2 ;;
esac

dir=$(mktemp -d)
bridge=two$$
cd "$dir"

remove() {
  # A node takes its veth pair with it.
  for pidfile in ./*.pid; do
    if [ -f "$pidfile" ]; then kill "$(cat "$pidfile")"; fi
  done
  ip link delete "$bridge"
  rm -rf "$dir"
}
trap remove EXIT
trap 'exit 1' INT TERM

ip link add "$bridge" type bridge
ip link set "$bridge" up

for n in 1 2; do
  vnoded -c "n$n.ctl" -l "n$n.log" -p "n$n.pid" >/dev/null
  ip link add "$bridge-$n" type veth peer name "$bridge-n$n"
  ip link set "$bridge-n$n" netns "$(cat "n$n.pid")"
  ip link set "$bridge-$n" master "$bridge" up
  vcmd -c "n$n.ctl" -- ip link set "$bridge-n$n" name eth0
  vcmd -c "n$n.ctl" -- ip address add "10.0.0.$n/24" dev eth0
  vcmd -c "n$n.ctl" -- ip link set eth0 up
done

# This bridge is the host's, so a firewall that drops forwarded packets, as Docker's does, can
# block it. The switches of a session are out of the firewall's reach.
vcmd -c n1.ctl -- ping -c 1 -w 10 10.0.0.2

if [ "${1:-}" = --keep ]; then
  trap - EXIT
  echo "For a shell:    vcmd -c $dir/n1.ctl"
  echo "To remove it:   core-cleanup; ip link delete $bridge; rm -r $dir"
fi
