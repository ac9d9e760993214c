#!/bin/sh
# Makes {{ node.name }} forward IPv4 and IPv6.
set -e
cd /proc/sys/net
for conf in all default{% for name in devnames %} {{ name }}{% endfor %}; do
  echo 1 >"ipv4/conf/$conf/forwarding"
  echo 0 >"ipv4/conf/$conf/send_redirects"
  echo 0 >"ipv4/conf/$conf/rp_filter"
  if [ -d "ipv6/conf/$conf" ]; then echo 1 >"ipv6/conf/$conf/forwarding"; fi
done
