#!/bin/sh
# Sends what {{ node.name }} has no other route for to the gateway on its first link.
set -e
{# CORE takes the subnet's first address for the gateway. So do we, unless only a router knows better. #}
{% for interface in node.interfaces[:1] %}
{% for address in interface.addresses if address.size > 1 and address.ip != address[1] %}
{% set found = namespace(router=none) %}
{% for neighbor in interface.neighbors %}
{% for theirs in neighbor.addresses if theirs.network == address.network %}
{% if theirs.ip == address[1] or (neighbor.node.is_router and not found.router) %}
{% set found.router = theirs.ip %}
{% endif %}
{% endfor %}
{% if found.router == address[1] %}{% break %}{% endif %}
{% endfor %}
ip route replace default via {{ found.router or address[1] }} dev {{ interface.name }}
{% endfor %}
{% endfor %}
