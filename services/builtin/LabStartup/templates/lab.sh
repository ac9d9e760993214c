#!/bin/sh
# `start` gives the node the lab's files and runs its startup scripts. `stop` runs its shutdown scripts.

# Only a node with files of its own has this mount. In any other, what follows would change the host's files.
if ! grep -q ' /etc/.hosts ' /proc/self/mountinfo; then
  echo 'this service writes to /etc, so its node needs `own_files: true` or an image' >&2
  exit 1
fi

node={{ node.name }}
gateways={{ config.gateways }}
daemons={{ config.daemons }}
shell={{ config.shell }}
delay={{ config.delay }}
ulimits={{ config.ulimits }}
seconds={{ config.wait + config.delay }}
{% raw %}
PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin
here=$PWD saved=$PWD/.saved-files log=/var/log/startup.log cr=$(printf '\r') bom=$(printf '\357\273\277')
command -v "$shell" >/dev/null || shell=sh
umask 022

warn() { printf 'warning: node %s: %s\n' "$node" "$1"; }

# Labs that were written on Windows have line ends and byte order marks that no daemon reads.
as_unix() { LC_ALL=C sed "1s/^$bom//; s/$cr\$//" "$1"; }

# The folders that exist keep their owners and modes, and may be links, as /lib and /etc/zebra are.
copy_tree() (
  cd "$1" 2>/dev/null || exit 0
  find . ! -name .DS_Store | while IFS= read -r file; do
    place=$2/$file
    # Saved work has been put in place already.
    if [ -e "$saved" ] && printf '%s\n' "$place" | sed 's|/\./|/|' | grep -qxFf "$saved"; then continue; fi
    if [ -L "$file" ]; then cp -Pf "$file" "$place"; continue; fi
    if [ -d "$file" ]; then [ -d "$place/" ] || mkdir -p "$place"; continue; fi
    # Without root, a file of the host's can be replaced but not changed.
    if [ -L "$place" ] || { [ -e "$place" ] && [ ! -w "$place" ]; }; then rm -f "$place"; fi
    if grep -Iq . "$file"; then as_unix "$file"; else cat "$file"; fi >"$place" || warn "cannot write $place"
    if [ -x "$file" ]; then chmod +x "$place"; fi
  done
)

install_files() {
  # A scenario that carries the lab's files has put them in the node's folder.
  copy_tree hostlab /hostlab
  if grep -q ' /hostlab ro[ ,]' /proc/self/mountinfo; then
    own=/run/hostlab
    { mkdir -p $own && mount -t tmpfs tmpfs $own && mkdir $own/upper $own/work &&
      mount -t overlay -o lowerdir=/hostlab,upperdir=$own/upper,workdir=$own/work overlay /hostlab; } 2>/dev/null ||
      echo "/hostlab stays read-only"
  fi
  if [ ! -e /shared ] && mkdir -p "$SESSION_DIR/.shared"; then ln -s "$SESSION_DIR/.shared" /shared; fi
  # A node that is restarted keeps what its user has changed.
  [ ! -e /etc/lab-installed ] || return 0
  : >/etc/lab-installed
  # Every node does this, so none may replace what another has written.
  lock=; if command -v flock >/dev/null; then lock='flock /shared/'; fi
  for file in /hostlab/shared/* /hostlab/shared/.[!.]*; do
    if [ -e "$file" ]; then $lock cp -Rn "$file" /shared/; fi
  done
  # Netkit copied this folder over every node's files.
  for folder in etc root usr var; do copy_tree "/hostlab/shared/$folder" "/$folder"; done
  copy_tree "/hostlab/$node" ""
  if [ -d /var/www ]; then chmod -R a+rwX /var/www; fi
  for suite in frr quagga; do chown -R $suite:$suite /etc/$suite/ 2>/dev/null; done
}

# Bash calls this after each command of a script that fails.
report='report() {
  local said; said=$(tail -n 1 "$LAB_LOG")
  if [[ -z $said || $said == warning:* ]]; then said=; else said=": $said"; fi
  printf "warning: node %s: %s, line %s: \`%.200s\` ended with status %s%.200s\n" \
    "$NODE_NAME" "$LAB_TITLE" "$2" "$(head -n 1 <<<"$3")" "$1" "$said" >>"$LAB_LOG"
}
trap '"'"'LAB_STATUS=$?; [[ -z $BASH_SOURCE ]] || report $LAB_STATUS $LINENO "$BASH_COMMAND"'"'"' ERR'

# run FILE TITLE
run() {
  [ -f "$1" ] && grep -q '[^[:space:]]' "$1" || return 0
  export LAB_LOG="$log" LAB_TITLE="$2" LAB_SCRIPT="/run/lab.$2"
  as_unix "$1" >"$LAB_SCRIPT"
  case $shell in
    *bash) "$shell" -c "$report"'; . "$LAB_SCRIPT"; exit 0' "$1" ;;
    *) "$shell" -c '. "$LAB_SCRIPT"' "$1" ;;
  esac || warn "$2 ended with status $?"
}

boot() {
  cd / || exit
  [ "$delay" = 0 ] || sleep "$delay"
  for limit in $ulimits; do
    set -- $(echo "$limit" | tr : ' ')
    { ulimit "-$1" "$3" && ulimit -S "-$1" "$2"; } || warn "cannot set the ulimit $limit"
  done
  for daemon in $daemons; do systemctl start "$daemon" || warn "$daemon did not start; see $log"; done
  if grep -q '[^[:space:]]' "$here/lab.command"; then
    { sh "$here/lab.command" || warn "its command ended with status $?"; } &
  fi
  run /hostlab/shared.startup shared.startup
  run "/hostlab/$node.startup" "$node.startup"
  run "$here/lab.commands" exec
}

# Each line of the log is copied to the service's, where the warnings come last and become alerts.
show_log() {
  grep -v '^warning: ' "$log"
  grep '^warning: ' "$log" | head -n 20
}

case $1 in
  start)
    install_files
    for gateway in $gateways; do
      # An image may have BusyBox's route and no ip.
      ip route replace default via "$gateway" 2>/dev/null || route add default gw "$gateway" 2>/dev/null ||
        warn "cannot add the default route through $gateway"
    done
    : >$log
    rm -f /run/lab.done
    { (boot); : >/run/lab.done; } >>$log 2>&1 &
    tenths=$((seconds * 10))
    while [ ! -e /run/lab.done ] && [ $((tenths -= 1)) -ge 0 ]; do sleep 0.1; done
    show_log
    [ -e /run/lab.done ] || warn "its startup is still running after $seconds s; its output goes to $log"
    ;;
  stop)
    log=/var/log/shutdown.log
    (cd / && run "/hostlab/$node.shutdown" "$node.shutdown" && run /hostlab/shared.shutdown shared.shutdown) >>$log 2>&1
    show_log
    ;;
esac
exit 0
{% endraw %}
