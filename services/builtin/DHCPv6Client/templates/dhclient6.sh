#!/bin/sh
{% set interfaces = node.interfaces | rejectattr("ipv6") | list or node.interfaces %}
{% if interfaces %}
exec {{ unconfined }}{{ programs.dhclient }} -6{% if config.stateless %} -S{% endif %} -d --no-pid -cf /dev/null -sf /var/lib/dhcp/lease6.sh{% for interface in interfaces %} {{ interface.name }}{% endfor %}

{% endif %}
