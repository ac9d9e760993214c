#!/bin/sh
{% from "shared/addresses.jinja" import address_of %}
{% from "shared/dhcp.jinja" import relay_servers, relay_interfaces %}
{% set servers = relay_servers(node, 6).split() or fail("no node runs DHCPv6, and `servers` names none") %}
{% set lower = relay_interfaces(node, 6).split() or fail("it has no IPv6 interface without a DHCPv6 server on its segment") %}
{% if node.name in servers %}{{ fail("a node cannot relay to itself") }}{% endif %}
# dhcrelay must be told which interface leads to each server, and a routing protocol may need time to find that.
upper=' '
for server in{% for server in servers %} {{ address_of(server, 6) }}{% endfor %}; do
  until route=$(ip -6 route get "$server" 2>/dev/null); do
    [ -e /run/dhcrelay6.waiting ] || echo "waiting for a route to $server" | tee /run/dhcrelay6.waiting
    sleep 1
  done
  device=$(echo "$route" | sed -n 's/.* dev \([^ ]*\).*/\1/p')
  upper="$upper$device "
  set -- "$@" -u "$server%$device"
done
rm -f /run/dhcrelay6.waiting
for interface in{% for name in lower %} {{ name }}{% endfor %}; do
  case $upper in
    *" $interface "*) echo "{{ "warning: " if config.interfaces else "" }}DHCPv6Relay on {{ node.name }} serves no clients on $interface, which leads to a server" ;;
    *) set -- -l "$interface" "$@" ;;
  esac
done
exec {{ unconfined }}{{ programs.dhcrelay }} -6 -d --no-pid "$@"
