#!/bin/sh
{% set interfaces = node.interfaces | rejectattr("ipv4") | list or node.interfaces %}
{% if interfaces %}
printf 'initial-interval 1; backoff-cutoff 4; retry 5;\n' >dhclient.conf
cp lease.sh /var/lib/dhcp/lease.sh
exec {{ unconfined }}{{ programs.dhclient }} -d --no-pid -cf dhclient.conf -sf /var/lib/dhcp/lease.sh{% for interface in interfaces %} {{ interface.name }}{% endfor %}

{% endif %}
