#!/bin/sh
exec {{ programs.nrlnhdp }} -l /var/log/nrlnhdp.log -rpipe {{ node.name }}_nhdp
{%- if node is running("SMF") %} -flooding ecds -smfClient {{ node.name }}_smf{% endif %}
{%- for interface in node.interfaces %} -i {{ interface.name }}{% endfor %}

