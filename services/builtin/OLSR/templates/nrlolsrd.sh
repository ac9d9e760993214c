#!/bin/sh
exec {{ programs.nrlolsrd }} -l /var/log/nrlolsrd.log -rpipe {{ node.name }}_olsr
{%- if node is running("SMF") and node is not running("NHDP") %} -flooding s-mpr -smfClient {{ node.name }}_smf{% endif %}
{%- if node is running("zebra") %} -z{% endif %}
{%- for interface in node.interfaces[:1] %} -i {{ interface.name }}{% endfor %}

