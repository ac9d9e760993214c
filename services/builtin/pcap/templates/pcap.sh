#!/bin/sh
[ -z "$1" ] || [ "$1" = start ] || exit 0
{% for interface in node.interfaces %}
{% set name = node.name ~ "." ~ interface.name %}
{{ unconfined }}{{ programs.tcpdump }} -Z root -n -U --immediate-mode -s {{ config.snaplen }} -i {{ interface.name }} -w {{ name }}.pcap -- {{ config.filter }} 2>&1 | tee {{ name }}.log &
{% endfor %}
wait
{% if node.interfaces %}
# A capture ends by itself only if it fails.
exit 1
{% endif %}
