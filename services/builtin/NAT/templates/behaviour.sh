{% from "shared/addresses.jinja" import interfaces_in %}
{% set outer = interfaces_in(config.interface, node).strip() or (node.interfaces | first or fail("it needs an interface")).name %}
{% for key in ["timeout", "tcp_timeout"] if config[key] != "" and not 1 <= config[key] <= 1000000 %}
{{ fail("`" ~ key ~ "` must be from 1 to 1000000 seconds") }}
{% endfor %}
{% set udp_timeout, tcp_timeout = config.timeout or 300, config.tcp_timeout or 7440 %}
command -v nft >/dev/null || { echo "a NAT with a chosen behaviour needs the program nft: install the package nftables" >&2; exit 1; }
nft -f - <<'RULES'
{% include "behaviour.nft" %}
RULES

# The node's connection tracking must forget a flow when its mapping ends.
: >/run/nat.undo
set_timeout() {
  file=/proc/sys/net/netfilter/nf_conntrack_$1
  echo "echo $(cat "$file") >$file" >>/run/nat.undo
  echo "$2" >"$file"
}
set_timeout udp_timeout {{ udp_timeout }}
set_timeout udp_timeout_stream {{ udp_timeout }}
set_timeout tcp_timeout_established {{ tcp_timeout }}
