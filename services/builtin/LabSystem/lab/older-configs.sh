# before_NAME runs before that daemon starts. Labs were written for older releases, and for machines
# that had been set up by their packages.

# Prints FILE:LINE:OPTION for the options that this BIND refuses.
unknown_bind_options() {
  named-checkconf 2>&1 |
    sed -nE "s/^([^:]+):([0-9]+): (unknown option '([a-z0-9-]+)'|option '([a-z0-9-]+)' no longer exists).*/\1:\2:\4\5/p"
}

before_named() {
  local file line option
  command -v named-checkconf >/dev/null || return
  [[ -e /etc/bind/rndc.key ]] || rndc-confgen -a -q 2>/dev/null
  chown -R bind: /etc/bind
  # The check stops at the first such option, so it is repeated for as long as one can be removed.
  while IFS=: read -r file line option < <(unknown_bind_options) && sed -n "${line}p" "$file" | grep -Eq "$option[^;{]*;"; do
    sed -i -E "${line}s/$option[^;{]*;//" "$file"
    warn "this BIND has no option $option, so it is left out of $file"
  done
  # BIND has validated by default since 9.14, and the root zone of a lab is not signed by the real root's key.
  line=$(named-checkconf -p 2>&1) || { echo "$line" >&2; return; }
  if [[ $line != *'options {'* ]]; then
    printf '\noptions { directory "/var/cache/bind"; dnssec-validation no; };\n' >>/etc/bind/named.conf
  elif [[ $line != *dnssec-validation* ]]; then
    sed -i -E '/^\s*options\b/,/\{/ { /^\s*(options\s*)?\{/ s/\{/{ dnssec-validation no;/ }' /etc/bind/named.conf*
  fi
}

before_apache2() {
  local enabled=/etc/apache2/mods-enabled models
  # A lab that enables a process model of its own replaces ours, and PHP's module, which needs ours.
  models=("$enabled"/mpm_*.load)
  if ((${#models[@]} > 1)); then xargs rm -f </etc/apache2/lab-model; fi
  # Until Debian 8, pages were directly in /var/www.
  if [[ $(echo /var/www/index.*) ]] && cmp -s {$lab/defaults,}/var/www/html/index.html; then
    sed -i 's,DocumentRoot /var/www/html$,DocumentRoot /var/www,' /etc/apache2/sites-available/000-default.conf
  fi
}

before_ssh() {
  [[ -e /etc/ssh/ssh_host_ed25519_key ]] || ssh-keygen -q -t ed25519 -N '' -f /etc/ssh/ssh_host_ed25519_key
  chmod 600 /etc/ssh/ssh_host_*_key
}

before_isc-dhcp-server() {
  if [[ -f /etc/dhcp3/dhcpd.conf && ! -e /etc/dhcp/dhcpd.conf ]]; then ln -s ../dhcp3/dhcpd.conf /etc/dhcp/; fi
  # With no interfaces named, the init script also starts a server for IPv6, and fails for want of its file.
  if ! grep -Eq '^INTERFACES(v[46])?="?[a-z]' /etc/default/isc-dhcp-server; then
    echo "INTERFACESv4=\"$(ip -o -4 address show scope global | awk '{print $2}' | sort -u | xargs)\"" \
      >>/etc/default/isc-dhcp-server
  fi
}

before_bird() {
  if [[ -f /etc/bird.conf && ! -e /etc/bird/bird.conf ]]; then ln -s ../bird.conf /etc/bird/; fi
}
