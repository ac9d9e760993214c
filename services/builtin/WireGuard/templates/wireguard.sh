#!/bin/sh
{% from "shared/addresses.jinja" import interfaces_in, nodes_in %}
{% set members = nodes.running("WireGuard") %}
{% macro endpoint(member) -%}
{% set name = interfaces_in(member.settings("WireGuard").interface, member).strip() %}
{% set interface = (member.interfaces | selectattr("name", "eq", name) if name else member.interfaces) | first %}
{{- (interface.ipv4 or interface.ipv6)[0].ip if interface and interface.addresses else fail(member.name ~ " has no address on its WireGuard interface") -}}
{% endmacro %}
{% macro inner(member) -%}
{{- member.settings("WireGuard").address.split("/")[0] or "10." ~ (200 + member.id // 65536) ~ "." ~ (member.id // 256 % 256) ~ "." ~ (member.id % 256) -}}
{% endmacro %}
{% set endpoints = namespace(all=[]) %}
{% for member in members %}
{% set endpoints.all = endpoints.all + [endpoint(member)] %}
{% endfor %}
{# A subnet that has an end of a tunnel, or that this node is on, is not behind a peer. #}
{% macro networks(member) -%}
{% set given = member.settings("WireGuard").networks %}
{% if given %}
{% for prefix in given.replace(",", " ").split() if given != "none" %} {{ prefix | address }}{% endfor %}
{% elif member.forwards %}
{% for interface in member.interfaces %}
{% set on_segment = [interface] + interface.neighbors %}
{% set segment = namespace(is_behind=true) %}
{% for other in on_segment if other.node.id == node.id or other.addresses | selectattr("ip", "in", endpoints.all) | first %}
{% set segment.is_behind = false %}
{% endfor %}
{% if segment.is_behind %}
{% for address in interface.addresses %} {{ address.subnet }}{% endfor %}
{% endif %}
{% endfor %}
{% endif %}
{%- endmacro %}
set -e
key() { echo "$1" | basenc --decode --base16 | base64; }

if ! ip link add wg0 type wireguard 2>/dev/null; then
  command -v wireguard-go >/dev/null || { echo "this kernel has no WireGuard: install the package wireguard-go" >&2; exit 1; }
  wireguard-go wg0
fi
trap 'ip link delete wg0' EXIT
mkdir -p /run/wireguard
(umask 077 && key {{ secret("WireGuard " ~ node.name) | upper }} >/run/wireguard/wg0.key)
{{ unconfined }}{{ programs.wg }} set wg0 listen-port {{ config.port }} private-key /run/wireguard/wg0.key
ip address add {{ inner(node) }} dev wg0
ip link set wg0 up
{% set wanted = nodes_in(config.peers, "WireGuard").split() %}
{% for peer in members if peer.id != node.id and (not wanted or peer.name in wanted) %}
{% set theirs = peer.settings("WireGuard") %}
{% if not theirs.peers or node.name in theirs.peers.replace(",", " ").split() %}
{% set prefixes = [inner(peer)] + networks(peer).split() %}
{% set host = endpoint(peer) %}

# {{ peer.name }}
{{ unconfined }}{{ programs.wg }} set wg0 peer "$(key {{ secret("WireGuard " ~ peer.name) | upper }} | {{ unconfined }}{{ programs.wg }} pubkey)" \
  endpoint {{ "[" ~ host ~ "]" if ":" in host else host }}:{{ theirs.port }} persistent-keepalive {{ config.keepalive }} allowed-ips {{ prefixes | join(",") }}
{% if "0.0.0.0/0" in prefixes or "::/0" in prefixes %}
{{ fail("a default route in " ~ peer.name ~ "'s `networks` would take the tunnel's own packets; list the prefixes") }}
{% endif %}
{% for prefix in prefixes %}
ip route replace {{ prefix }} dev wg0
{% endfor %}
{% elif wanted %}
{{ fail(peer.name ~ " does not have " ~ node.name ~ " among its `peers`") }}
{% endif %}
{% endfor %}
trap - EXIT
