#!/bin/sh
{% if not node.ipv4 %}{{ fail("it needs an IPv4 address") }}{% endif %}
ip route replace {{ node.ipv4[0].subnet }} dev lo
exec {{ programs.arouted }} instance {{ node.name }}_smf tap {{ node.name }}_tap stability 10
