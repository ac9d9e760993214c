#!/bin/sh
# Sends what {{ node.name }} has no other route for to the gateway on its first link.
set -e
{% from "shared/vrrp.jinja" import virtual_gateway %}
{# CORE takes the subnet's first address for the gateway. So do we, unless only a router knows better. #}
{% for interface in node.interfaces[:1] %}
{% for address in interface.addresses if address.size > 1 %}
{% set first = address[1] if address[1] != address.ip else none %}
{% set virtual = virtual_gateway(interface, address) if node is not running("VRRP") else none %}
{% set gateway = virtual if virtual else first if first and interface.neighbor_at(first) else interface.router(address) or first %}
{% if gateway %}
ip route replace default via {{ gateway }} dev {{ interface.name }}
{% else %}
echo "warning: node {{ node.name }} has no default route for IPv{{ address.version }}: it has the first address of {{ address.subnet }} itself, and no router is there"
{% endif %}
{% else %}
echo "warning: DefaultRoute adds no route on a node whose first interface has no address in a subnet"
{% endfor %}
{% endfor %}
