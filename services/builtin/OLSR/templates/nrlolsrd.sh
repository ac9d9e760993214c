#!/bin/sh
{% if is_ours %}
{% include "core-olsrd.sh" %}
{% else %}
{% for name in ["family", "metric", "mid_interval", "hna"] if config[name] not in ["", "none", "ipv4", "hops"] %}
echo "warning: OLSR's setting {{ name }} is not passed to nrlolsrd"
{% endfor %}
exec {{ program }} -l /var/log/nrlolsrd.log -rpipe {{ node.name }}_olsr
{%- for name, flag in [["hello_interval", "-hi"], ["tc_interval", "-tci"], ["hna_interval", "-hnai"], ["willingness", "-w"]] if config[name] != "" %} {{ flag }} {{ config[name] }}{% endfor %}
{%- if node is running("SMF") and node is not running("NHDP") %} -flooding s-mpr -smfClient {{ node.name }}_smf{% endif %}
{%- if node is running("zebra") %} -z{% endif %}
{%- for interface in node.interfaces[:1] %} -i {{ interface.name }}{% endfor %}

{% endif %}
