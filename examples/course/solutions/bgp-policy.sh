#!/bin/sh
# Solves the lab bgp-policy.yaml, which must be running.
set -e
corectl exec campus -- vtysh -c 'configure
ip prefix-list own permit 192.0.2.0/24
route-map to-cheap permit 10
 match ip address prefix-list own
route-map to-costly permit 10
 match ip address prefix-list own
 set as-path prepend 65000 65000
route-map from-cheap permit 10
 set local-preference 200
router bgp 65000
 address-family ipv4 unicast
  neighbor 10.0.1.1 route-map to-cheap out
  neighbor 10.0.1.1 route-map from-cheap in
  neighbor 10.0.2.1 route-map to-costly out'
