#!/bin/sh
# Solves the lab find-the-fault.yaml, which must be running.
set -e
corectl exec client -- ip route replace default via 10.1.0.1
corectl exec r2 -- sysctl -w net.ipv4.ip_forward=1
corectl exec server -- ip route delete 10.1.0.0/25
