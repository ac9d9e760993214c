#!/bin/sh
{% set interface = node.interfaces | selectattr("ipv4") | first or fail("it needs an IPv4 address") %}
exec {{ programs.ucarp }} --interface={{ interface.name }} --srcip={{ interface.ipv4[0].ip }} --vhid={{ config.id }} \
  --addr={{ (config.address or interface.ipv4[0][-2]).split("/")[0] }} --advskew={{ config.skew }} --pass={{ secret("ucarp")[:16] }} \
  --preempt --shutdown --upscript=/usr/local/etc/ucarp/default-up.sh --downscript=/usr/local/etc/ucarp/default-down.sh
