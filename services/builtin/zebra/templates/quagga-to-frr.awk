# Rewrites a Quagga config for FRR. It reads the file twice.
#
# FRR has no OSPF-MDR, so the interfaces that ask for it run Babel, which also routes IPv4 and IPv6 over
# many radio hops. Babel and OSPF then pass each other their routes, and the interfaces get the
# addresses that Babel needs.

{% for interface in node.interfaces if interface.has_physical_layer %}
BEGIN { lossy["{{ interface.name }}"] = 1 }
{% endfor %}
/^ *interface [^ ]+ *$/ { section = "interface"; name = $2 }
/^ *router / { section = $2 }

NR == FNR {
  if (section == "interface" && /manet-designated-router/) { manet[name] = 1; has_manet = 1 }
  if ($1 == "router") runs[$2] = 1
  next
}

# Inside `router ospf6`, FRR takes any `interface` line for one of that section's own.
$1 == "interface" && NF == 2 && in_ospf6 { print "exit"; in_ospf6 = 0 }
$1 == "router" || $1 == "exit" { in_ospf6 = $2 == "ospf6" }

section == "interface" && /ipv6 ospf6/ && (name in manet) { next }
/ipv6 ospf6 (diffhellos|adjacencyconnectivity|lsafullness|twohoprefresh|smf-mdr|ackinterval|backupwaitinterval)/ { next }
section == "ospf6" && $1 == "interface" && $3 == "area" {
  if (!($2 in manet)) areas = areas "interface " $2 "\n ipv6 ospf6 area " $4 "\n"
  next
}
# Quagga's OSPFv3 could carry IPv4 routes. Here Babel does.
(section == "ospf" && /redistribute ospf6/) || (section == "ospf6" && /redistribute ospf( |$)/) { next }
section == "ospf6" && $1 == "router-id" { print " ospf6 router-id " $2; next }
section == "babel" && $1 == "redistribute" && NF == 2 { print " redistribute ipv4 " $2 "\n redistribute ipv6 " $2; next }

{ print }

$1 == "router" && $2 == "bgp" { print " no bgp ebgp-requires-policy\n no bgp network import-check" }

END {
  printf "%s%s", in_ospf6 ? "exit\n" : "", areas
  if (!has_manet) exit
  print "warning: FRR has no OSPF-MDR, so Babel stands in for OSPFv3MDR" >"/dev/stderr"
  # As `wired`, a link is up or down after two hellos. As `wireless` its cost takes sixteen to settle,
  # but follows its loss, which keeps routes off the long and weak links that a physical layer has.
  for (name in manet) print "interface " name "\n babel " (name in lossy ? "wireless" : "wired") "\n no babel split-horizon\n babel hello-interval 1000\n babel update-interval 4000"
  # A subnet says nothing of who is in range, so each address is announced by itself, as OSPF-MDR does.
  # Link scope puts the /32 first on its interface, which makes zebra take any next hop as on the link.
  while (("ip -o address show scope global" | getline) > 0) {
    if (($2 in manet) && split($4, address, "/") == 2 && address[2] != ($3 == "inet" ? 32 : 128))
      print "address replace " address[1] ($3 == "inet" ? "/32 scope link dev " $2 : "/128 dev lo") | "ip -batch -"
  }
  close("ip -batch -")
  print "router babel\n babel smoothing-half-life 0\n redistribute ipv4 connected\n redistribute ipv6 connected\n redistribute ipv4 ospf\n redistribute ipv6 ospf6"
  for (name in manet) print " network " name
  if ("ospf" in runs) print "router ospf\n redistribute babel\n redistribute connected"
  if ("ospf6" in runs) print "router ospf6\n redistribute babel\n redistribute connected"
}
