#!/bin/sh
{% if is_ours %}
echo "warning: olsrd is not installed, so core-olsrd stands in for OLSRORG, and olsrd.conf is not read"
{% include "core-olsrd.sh" %}
{% else %}
{% if config.family == "both" %}
echo "warning: olsrd routes one family, so OLSRORG routes only IPv4"
{% endif %}
exec {{ program }} -nofork -f /etc/olsrd/olsrd.conf
{% endif %}
