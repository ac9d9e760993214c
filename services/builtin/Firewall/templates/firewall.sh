#!/bin/sh
set -e
{% for chain, policy in [["INPUT", config.input], ["FORWARD", config.forward]] if policy == "drop" %}
for tables in iptables ip6tables; do
  $tables -P {{ chain }} DROP
  $tables -A {{ chain }} -i lo -j ACCEPT
  $tables -A {{ chain }} -m conntrack --ctstate ESTABLISHED,RELATED -j ACCEPT
{% for protocol in ["tcp", "udp"] %}
{% for port in config[protocol].replace(",", " ").split() %}
  $tables -A {{ chain }} -p {{ protocol }} --dport {{ port }} -j ACCEPT
{% endfor %}
{% endfor %}
done
{% if config.ping %}
iptables -A {{ chain }} -p icmp -j ACCEPT
ip6tables -A {{ chain }} -p ipv6-icmp -j ACCEPT
{% else %}
# IPv6 needs the rest of ICMP to find its neighbours.
ip6tables -A {{ chain }} -p ipv6-icmp ! --icmpv6-type echo-request -j ACCEPT
{% endif %}
{% endfor %}
