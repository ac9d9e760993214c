#!/bin/sh
{% from "shared/addresses.jinja" import address_of %}
{% from "shared/dhcp.jinja" import relay_servers, relay_interfaces %}
{% set servers = relay_servers(node, 4).split() or fail("no node runs DHCP, and `servers` names none") %}
{% set lower = relay_interfaces(node, 4).split() or fail("it has no IPv4 interface without a DHCP server on its segment") %}
{% if node.name in servers %}{{ fail("a node cannot relay to itself") }}{% endif %}
# Requests are taken on the -i interfaces, and answers on all.
exec {{ unconfined }}{{ programs.dhcrelay }} -4 -d --no-pid
{%- for interface in node.interfaces if interface.ipv4 or interface.name in lower %} {{ "-i" if interface.name in lower else "-iu" }} {{ interface.name }}{% endfor %}
{%- for server in servers %} {{ address_of(server, 4) }}{% endfor %}

