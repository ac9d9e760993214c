#!/bin/sh
set -e
. ./vpnkeys.sh
{% set found = nodes | select("running", "VPNServer") | selectattr("ipv4") | first %}
{% set server = config.server or (found.ipv4[0].ip if found else fail("no node runs VPNServer, so set `server`")) %}
exec {{ unconfined }}{{ programs.openvpn }} --client --dev tun --nobind --float --proto udp4 --remote {{ server.lstrip("-") }} \
  --ca "$authority" --cert "$identity.pem" --key "$identity.key"
