#!/bin/sh
# The keys are made for this session, so no key exchange is needed.
set -e
{% macro outer(gateway) -%}
{% set name = gateway.settings("IPsec").interface %}
{% set interface = (gateway.interfaces | selectattr("name", "eq", name) if name else gateway.interfaces) | first %}
{{- interface.ipv4[0].ip if interface and interface.ipv4 else fail(gateway.name ~ " has no IPv4 address on its IPsec interface") -}}
{% endmacro %}
{% macro direction(a, b, directions) %}
{% set key = secret("IPsec " ~ a.name ~ " " ~ b.name) %}
ip xfrm state add src {{ outer(a) }} dst {{ outer(b) }} proto esp spi {{ 256 + a.id }} mode tunnel aead 'rfc4106(gcm(aes))' 0x{{ key[:40] }} 128
{% for from in a.ipv4 %}
{% for to in b.ipv4 %}
{% for way in directions %}
ip xfrm policy update src {{ from.ip if from.ip == outer(a) else from.subnet }} dst {{ to.ip if to.ip == outer(b) else to.subnet }} dir {{ way }} tmpl src {{ outer(a) }} dst {{ outer(b) }} proto esp mode tunnel
{% endfor %}
{% endfor %}
{% endfor %}
{% endmacro %}
{% set wanted = config.peers.replace(",", " ").split() %}
{% for peer in nodes if peer.id != node.id and peer is running("IPsec") and (not wanted or peer.name in wanted) %}

# To and from {{ peer.name }}
{{ direction(node, peer, ["out"]) }}{{ direction(peer, node, ["in", "fwd"]) }}
{%- endfor %}
