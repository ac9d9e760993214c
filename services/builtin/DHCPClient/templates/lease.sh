#!/bin/sh
# dhclient runs this with what it has learned in the environment.
case $reason in
  BOUND | RENEW | REBIND | REBOOT)
    if [ -n "$old_ip_address" ] && [ "$old_ip_address" != "$new_ip_address" ]; then
      ip address del "$old_ip_address/$old_subnet_mask" dev "$interface" 2>/dev/null
    fi
    ip address replace "$new_ip_address/$new_subnet_mask" broadcast + dev "$interface"
    for router in $new_routers; do ip route replace default via "$router" dev "$interface"; done
    for server in $new_domain_name_servers; do echo "nameserver $server"; done >/etc/resolv.conf
    ;;
  EXPIRE | RELEASE | STOP) ip address del "$old_ip_address/$old_subnet_mask" dev "$interface" ;;
esac
