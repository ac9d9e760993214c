#!/bin/sh
# Solves the lab vlans.yaml, which must be running.
set -e
for floor in 1 2; do
  corectl link port sw$floor staff$floor --vlan 10
  corectl link port sw$floor guest$floor --vlan 20
done
corectl link port sw1 sw2 --vlans 10,20 --both
