#!/bin/sh
# Solves the lab static-routes.yaml, which must be running.
set -e
corectl exec r1 -- ip address add 10.0.0.1/30 dev eth1
corectl exec r2 -- ip address add 10.0.0.2/30 dev eth1
corectl exec pc1 -- ip route add default via 192.168.1.1
corectl exec pc2 -- ip route add default via 192.168.2.1
corectl exec r1 -- ip route add 192.168.2.0/24 via 10.0.0.2
corectl exec r2 -- ip route add 192.168.1.0/24 via 10.0.0.1
