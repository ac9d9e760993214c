# Sets $authority and $identity, and makes the keys that the session lacks.
{% if config.keydir %}
authority={{ config.keydir }}/ca.pem identity={{ config.keydir }}/{{ config.keyname }}
[ -e "$authority" ] || authority={{ config.keydir }}/ca-cert.pem
{% else %}
authority={{ keys }}/vpn-authority.pem identity={{ keys }}/vpn.{{ service }}.{{ node.name }}
(
  umask 077
  mkdir -p {{ keys }}
  exec 9<{{ keys }}
  flock 9
  certificate() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 3650 "$@"; }
  [ -e "$authority" ] || certificate -subj /CN=session -keyout "$authority.key" -out "$authority"
  certificate -subj /CN={{ node.id }} -keyout "$identity.key" -out "$identity.pem" -CA "$authority" -CAkey "$authority.key" \
    -addext basicConstraints=CA:false
)
{% endif %}
