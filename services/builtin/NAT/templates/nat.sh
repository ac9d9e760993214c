#!/bin/sh
set -e
{% if has_behaviour %}
{% include "behaviour.sh" %}
{% elif node.interfaces %}
{% set outer = config.interface or node.interfaces[0].name %}
iptables -t nat -A POSTROUTING -o {{ outer }} -j MASQUERADE
# Only answers come in. The filter table is the Firewall service's.
iptables -t mangle -A FORWARD -i {{ outer }} -m conntrack ! --ctstate ESTABLISHED,RELATED,DNAT -j DROP
{% endif %}
