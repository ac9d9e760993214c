#!/bin/sh
# Starts the routing daemons that the config needs and that are not running, and gives them the config.
# `stop [DAEMON]` and `running DAEMON` do what they say.
programs=$(dirname "$(PATH=$PATH:/usr/lib/frr command -v {{ programs.zebra }})")
config={{ "/usr/local/etc/frr/frr.conf" if service == "FRRzebra" else "/usr/local/etc/quagga/Quagga.conf" }}
if [ -x "$programs/staticd" ]; then suite=frr; else suite=quagga; fi
state=/var/run/$suite

is_running() { [ -s "$state/$1.pid" ] && read -r pid <"$state/$1.pid" && [ -e "/proc/$pid/exe" ]; }

case $1 in
  running) is_running "$2" || { echo "$2 is not running"; exit 1; }; exit ;;
  stop)
    for file in "$state"/*.pid; do
      daemon=$(basename "$file" .pid)
      if { [ -z "$2" ] || [ "$2" = "$daemon" ]; } && is_running "$daemon"; then kill "$pid" && ending="$ending $daemon"; fi
    done
    for daemon in $ending; do while is_running "$daemon"; do sleep 0.02; done; done
    exit 0 ;;
  # zebra has started them all, so at boot the protocols have nothing left to do.
  zebra) ;;
  *) if is_running "$1"; then exit 0; fi ;;
esac

set -e
{% if service != "FRRzebra" %}
if [ $suite = frr ]; then
  awk -f quagga-to-frr.awk "$config" "$config" >/etc/frr/frr.conf
  config=/etc/frr/frr.conf
fi
{% endif %}
echo 'service integrated-vtysh-config' >/etc/frr/vtysh.conf
chown -R $suite: "$state" /var/log/frr /var/tmp/frr 2>/dev/null || true
# FRR sizes its tables by this limit.
ulimit -S -n 1024

started=
start_if() {
  if ! is_running "$1" && [ -x "$programs/$1" ] && grep -Eq "$2" "$config"; then
    "$programs/$1" -d -f /dev/null -i "$state/$1.pid" -A 127.0.0.1
    started=yes
  fi
}
start_if zebra ''
start_if staticd '^ *(ip|ipv6) route '
start_if ospfd '^ *router ospf *$'
start_if ospf6d '^ *router ospf6'
start_if bgpd '^ *router bgp '
start_if ripd '^ *router rip *$'
start_if ripngd '^ *router ripng'
start_if babeld '^ *router babel'
start_if isisd '^ *router isis '
start_if pimd '^ *ip pim'
[ -n "$started" ] || exit 0

# A daemon listens before it leaves the foreground, so none can miss its part of the config.
if ! said=$(VTYSH_HISTFILE=/dev/null {{ programs.vtysh }} -f "$config" 2>&1); then
  echo "$said"
  echo "$said" | grep -q '^line ' || exit 1
  echo "$said" | sed -n "s/^line [0-9]*: /warning: $suite refused a line of a node's config: /p"
fi
