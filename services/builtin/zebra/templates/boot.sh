#!/bin/sh
# `zebra` starts the routing daemons that the config needs, and gives them the config. The name of another
# daemon starts that one. `stop [DAEMON]` and `running DAEMON` do what they say.
{% set known = "ospfd ospf6d ripd ripngd bgpd isisd babeld pimd pim6d bfdd vrrpd ldpd eigrpd nhrpd pbrd fabricd pathd".split() %}
{% set asked = config.daemons.replace(",", " ").split() %}
{% for name in asked if name not in known + ["none"] %}
{{ fail("`daemons` has " ~ name ~ ", which is not `none` or one of " ~ known | join(", ")) }}
{% endfor %}
programs=$(dirname "$(PATH=$PATH:/usr/lib/frr command -v {{ programs.zebra }})")
given={{ "/usr/local/etc/frr/frr.conf" if service == "FRRzebra" else "/usr/local/etc/quagga/Quagga.conf" }}
asked="{{ asked | join(" ") }}"
if [ -x "$programs/staticd" ]; then suite=frr; else suite=quagga; fi
state=/var/run/$suite

is_running() { [ -s "$state/$1.pid" ] && read -r pid <"$state/$1.pid" && [ -e "/proc/$pid/exe" ]; }
is_same() { [ -e "$2" ] && [ "$(cat "$1")" = "$(cat "$2")" ]; }

case $1 in
  running) is_running "$2" || { echo "$2 is not running"; exit 1; }; exit ;;
  stop)
    if [ -n "$2" ]; then : >"$state/$2.stopped"; fi
    for file in "$state"/*.pid; do
      daemon=$(basename "$file" .pid)
      if { [ -z "$2" ] || [ "$2" = "$daemon" ]; } && is_running "$daemon"; then kill "$pid" && ending="$ending $daemon"; fi
    done
    for daemon in $ending; do while is_running "$daemon"; do sleep 0.02; done; done
    exit 0 ;;
  zebra) ;;
  # zebra has started them all, so at boot the protocols have nothing left to do.
  *) if is_running "$1" && is_same "$given" "$state/loaded.conf"; then exit 0; fi ;;
esac

set -e
rm -f "$state/$1.stopped"
cp "$given" "$state/loaded.conf"
config=$given
if [ $suite = frr ]; then
  # `write memory` writes frr.conf. It has been saved if it differs from scenario.conf, which is what the
  # scenario gave the last time.
  config=/etc/frr/frr.conf last=/etc/frr/scenario.conf new=$state/scenario.conf
{% if service == "FRRzebra" %}
  cp "$given" "$new"
{% else %}
  awk -f quagga-to-frr.awk "$given" "$given" >"$new"
{% endif %}
  if [ ! -e $config ] || is_same $config $last; then
    cp "$new" $config
  elif [ -e $last ] && ! is_same "$new" $last; then
    echo "warning: node {{ node.name }}: the scenario's config has changed since \`write memory\`, and is added to the saved one"
    { grep -v -x end $config; cat "$new"; } >$config.new
    mv $config.new $config
  fi
  cp "$new" $last
fi
echo 'service integrated-vtysh-config' >/etc/frr/vtysh.conf
chown -R $suite: "$state" /var/lib/frr /var/log/frr /var/tmp/frr 2>/dev/null || true
# FRR sizes its tables by this limit.
ulimit -S -n 1024

# A router with no config is there to be configured by hand.
if [ -z "$asked" ] && ! grep -Evq '^ *(hostname .*|!.*)?$' "$given"; then
  for daemon in ospfd ospf6d ripd ripngd bgpd isisd; do
    if [ -x "$programs/$daemon" ]; then asked="$asked $daemon"; fi
  done
fi

start() {
  if is_running "$1" || [ -e "$state/$1.stopped" ]; then return; fi
  if [ ! -x "$programs/$1" ]; then echo "warning: a node needs $1, and this $suite has none"; return; fi
  # FRR's daemons read no file of their own where there is an frr.conf, and since FRR 9 some refuse -f.
  if [ $suite = quagga ]; then own='-f /dev/null'; else own=; fi
  {{ unconfined }}"$programs/$1" -d $own -i "$state/$1.pid" -A 127.0.0.1
}
start_if() {
  case " $asked " in
    *" $1 "*) start "$1" ;;
    *) if grep -Eq "^ *($2)( |\$)" "$config"; then start "$1"; fi ;;
  esac
}
asked="$asked $1"
# Since FRR 9, zebra, staticd and the RIP daemons get their config through mgmtd.
if [ -x "$programs/mgmtd" ]; then start mgmtd; fi
start zebra
if [ $suite = frr ]; then start staticd; fi
start_if bfdd 'bfd|.* bfd'
start_if ospfd 'router ospf|ip ospf'
start_if ospf6d 'router ospf6|ipv6 ospf6'
start_if bgpd 'router bgp'
start_if ripd 'router rip'
start_if ripngd 'router ripng'
start_if babeld 'router babel'
start_if isisd 'router isis'
start_if pimd 'router pim|ip pim|ip igmp'
start_if pim6d 'router pim6|ipv6 pim|ipv6 mld'
start_if vrrpd 'vrrp'
start_if ldpd 'mpls ldp'
start_if eigrpd 'router eigrp'
start_if nhrpd 'ip nhrp|ipv6 nhrp'
start_if pbrd 'pbr-map'
start_if fabricd 'router openfabric'
start_if pathd 'traffic-eng'

if is_running pimd; then
  [ -e /proc/net/ip_mr_vif ] || echo "warning: this kernel cannot route multicast, so pimd forwards nothing"
  if [ "$(grep -Ec '^ +ip pim( sm)? *$' "$config")" -gt 31 ]; then
    echo "warning: node {{ node.name }}: the kernel routes multicast on 31 interfaces at most, and pimd has more"
  fi
fi

# A daemon listens before it leaves the foreground, so none can miss its part of the config.
if ! said=$(VTYSH_HISTFILE=/dev/null {{ unconfined }}{{ programs.vtysh }} -f "$config" 2>&1); then
  echo "$said"
  echo "$said" | grep -q '^line ' || exit 1
  echo "$said" | sed -n "s/^line [0-9]*: /warning: $suite refused a line of a node's config: /p"
fi
