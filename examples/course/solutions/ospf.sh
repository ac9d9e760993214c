#!/bin/sh
# Solves the lab ospf.yaml, which must be running.
set -e
for router in r1 r2 r3; do
  for interface in eth0 eth1; do
    corectl exec $router -- vtysh -c configure -c "interface $interface" \
      -c 'ip ospf network point-to-point' -c 'ip ospf hello-interval 1'
  done
  corectl exec $router -- vtysh -c configure -c 'router ospf' -c 'network 10.0.0.0/8 area 0'
done
for router in r1 r3; do
  corectl exec $router -- vtysh -c configure -c 'interface eth1' -c 'ip ospf cost 1000'
done
