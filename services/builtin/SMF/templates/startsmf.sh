#!/bin/sh
{% set relay = "ecds" if node is running("NHDP") else "smpr" if node is running("OLSR") else "cf" %}
exec {{ programs.nrlsmf }} instance {{ node.name }}_smf {{ relay }} {{ node.interfaces | map(attribute="name") | join(",") }} hash MD5 log /var/log/nrlsmf.log
{%- if node is running("arouted") %} tap {{ node.name }}_tap unicast {{ node.ipv4[0].subnet }} push lo,{{ node.interfaces[0].name }} resequence on{% endif %}

