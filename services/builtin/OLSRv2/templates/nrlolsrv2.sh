#!/bin/sh
exec {{ programs.nrlolsrv2 }} -l /var/log/nrlolsrv2.log -rpipe {{ node.name }}_olsrv2 -p olsr
{%- if node is running("SMF") %} -flooding ecds -smfClient {{ node.name }}_smf{% endif %}
{%- for interface in node.interfaces %} -i {{ interface.name }}{% endfor %}

