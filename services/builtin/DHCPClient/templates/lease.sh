#!/bin/sh
# dhclient runs this with what it has learned in the environment.
{% from "shared/dhcp.jinja" import announced_domain %}
{% set leases = namespace(say_more=node is running("DHCPv6Client")) %}
{% for server in nodes.running("DHCP") if announced_domain(server, 4) %}
{% set leases.say_more = true %}
{% endfor %}
{% if leases.say_more %}
{% include "shared/resolver.sh" %}
{% endif %}
case $reason in
  BOUND | RENEW | REBIND | REBOOT)
    if [ -n "$old_ip_address" ] && [ "$old_ip_address" != "$new_ip_address" ]; then
      ip address del "$old_ip_address/$old_subnet_mask" dev "$interface" 2>/dev/null
    fi
    ip address replace "$new_ip_address/$new_subnet_mask" broadcast + dev "$interface"
    for router in $new_routers; do ip route replace default via "$router" dev "$interface"; done
{% if node.resolv_conf is not none %}
    # The node's `dns` decides its resolv.conf.
{% elif leases.say_more %}
    resolve_with "4.$interface" "$new_domain_name" "$new_domain_name_servers"
{% else %}
    for server in $new_domain_name_servers; do echo "nameserver $server"; done >/etc/resolv.conf
{% endif %}
    ;;
  EXPIRE | RELEASE | STOP) ip address del "$old_ip_address/$old_subnet_mask" dev "$interface" ;;
esac
