#!/bin/sh
# Sends what {{ node.name }} has no other route for to the gateway on its first link.
set -e
{# CORE takes the subnet's first address for the gateway. So do we, unless only a router knows better. #}
{% for interface in node.interfaces[:1] %}
{% for address in interface.addresses %}
{% set usual = address.first_host in address.neighbors or not address.routers %}
{% set gateway = address.first_host if usual else address.routers[0] %}
{% if gateway and gateway != address.ip %}
ip route replace default via {{ gateway }} dev {{ interface.name | shell }}
{% endif %}
{% endfor %}
{% endfor %}
