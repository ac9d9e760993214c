#!/bin/sh
set -e
. ./vpnkeys.sh
exec {{ unconfined }}{{ programs.openvpn }} --dev tun --topology subnet --server {{ config.subnet.split("/")[0] }} 255.255.255.0 --client-to-client \
  --keepalive 5 30 --dh none --ca "$authority" --cert "$identity.pem" --key "$identity.key"
