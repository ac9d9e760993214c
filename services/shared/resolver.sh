# Records one lease's domain ($2) and name servers ($3) under the name $1. The node's resolv.conf has those of all leases.
resolve_with() (
  flock 9
  { echo "search $2" && for server in $3; do echo "nameserver $server"; done; } >"/var/lib/dhcp/resolv.$1"
  awk '$1 != "search" { print; next }
    { for (i = 2; i <= NF; i++) { sub(/\.$/, "", $i); if (!seen[$i]++) domains = domains " " $i } }
    END { if (domains) print "search" domains }' /var/lib/dhcp/resolv.* >/etc/resolv.conf
) 9</var/lib/dhcp
