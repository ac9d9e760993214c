#!/bin/sh
{% from "zones.jinja" import source_of_other_names, start_of_zone, name_in %}
set -e
rm -rf /etc/bind/reverse
mkdir -p /etc/bind/reverse /etc/bind/zones
cd /etc/bind

cat >reverse.start <<'END'
{{ start_of_zone(zone) }}@ NS {{ name_in(node, zone) }}
END
awk '/^#/ || seen[$1, $2]++ { next }
  { file = "reverse/" $1 }
  !started[$1]++ { print "$INCLUDE /etc/bind/reverse.start" >>file }
  { print $2, "PTR", $3 >>file; close(file) }' pointers

# Serves the zone $1 from the file $2, unless an earlier file has that zone.
served=' '
serve() {
  case $served in *" $1 "*) return ;; esac
  served="$served$1 "
  echo "zone \"$1\" { type primary; file \"/etc/bind/$2\"; forwarders {}; };"
}
serve_folder() {
  for file in "$1"/*; do
    name=$(basename "$file" | tr A-Z a-z | sed 's/\.$//')
    [ "$name" != root ] || name=
    [ ! -f "$file" ] || serve "$name." "$file"
  done
}
{
  serve_folder zones
{% if zone %}
{% if config.records or config.hosts %}
  case $served in *" {{ zone }} "*) echo "a file in /etc/bind/zones replaces {{ zone }}, so it cannot have records or hosts as settings" >&2 && exit 1 ;; esac
{% endif %}
  serve {{ zone }} domain.zone
{% endif %}
  serve_folder reverse
{% if source_of_other_names() == "own" %}
  serve . root.zone
{% elif source_of_other_names() == "hints" %}
  case $served in *" . "*) ;; *) echo 'zone "." { type hint; file "/etc/bind/root.zone"; };' ;; esac
{% endif %}
} >zones.conf

# BIND itself would run on without a zone that it cannot load.
report=$({{ programs["named-checkconf"] }} -z named.conf) || { echo "$report" | grep -v ': loaded serial' >&2; exit 1; }
exec {{ unconfined }}{{ programs.named }} -g -n 1 -c /etc/bind/named.conf
