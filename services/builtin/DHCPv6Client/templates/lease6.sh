#!/bin/sh
# dhclient runs this with what it has learned in the environment.
{% include "shared/resolver.sh" %}
case $reason in
  BOUND6 | RENEW6 | REBIND6)
    # A lease has no prefix length. Router advertisements say what is on the link.
    [ -z "$new_ip6_address" ] || ip address replace "$new_ip6_address/128" dev "$interface"
{% if node.resolv_conf is none %}
    resolve_with "6.$interface" "$new_dhcp6_domain_search" "$new_dhcp6_name_servers"
{% endif %}
    ;;
  EXPIRE6 | RELEASE6 | STOP6) ip address del "$old_ip6_address/128" dev "$interface" ;;
esac
