# Runs FRR, from its own files in /etc/frr or from Quagga's in /etc/quagga. Each function takes `frr` or `quagga`.

frr_daemons=(mgmtd zebra staticd bfdd bgpd ospfd ospf6d ripd ripngd isisd babeld pimd pim6d ldpd nhrpd eigrpd pbrd
  fabricd vrrpd pathd sharpd)

frr_pid() {
  local pid
  [[ -s /run/frr/$1.pid ]] && read -r pid <"/run/frr/$1.pid" && [[ -e /proc/$pid/exe ]] && echo "$pid"
}

# Prints the whole configuration, in FRR's language.
frr_config() {
  # `corectl save` has put the whole running configuration there, whichever files the lab has.
  if grep -qsxF /etc/frr/frr.conf "$SESSION_DIR/$NODE_NAME.conf/.saved-files"; then
    cat /etc/frr/frr.conf
    return
  fi
  local whole=/etc/frr/frr.conf daemon
  if [[ $1 == quagga ]]; then whole=/etc/quagga/Quagga.conf; fi
  if [[ -f $whole ]]; then
    cat $whole
  else
    for daemon in "${wanted[@]}"; do
      # Each daemon keeps its own log, which frr_start gives it.
      if [[ -f /etc/$1/$daemon.conf ]]; then sed '/^ *log file /d; $a\' "/etc/$1/$daemon.conf"; fi
    done
  fi >/run/frr/lab.given
  if [[ $1 == frr ]]; then
    cat /run/frr/lab.given
  else
    sed -E -f $lab/quagga-to-frr.sed /run/frr/lab.given >/run/frr/lab.renamed
    awk -f $lab/quagga-to-frr.awk /run/frr/lab.renamed /run/frr/lab.renamed
  fi
}

frr_start() (
  programs=$(PATH=/usr/lib/frr:/usr/libexec/frr:$PATH command -v staticd) ||
    { echo "FRR is not installed; install the package frr on the host" >&2; exit 5; }
  programs=${programs%/*}
  if frr_pid zebra >/dev/null; then exit 0; fi
  if [[ -f /etc/$1/daemons ]]; then . <(tr -d '\r' <"/etc/$1/daemons"); fi
  zebra=yes staticd=yes mgmtd=no wanted=()
  if [[ -x $programs/mgmtd ]]; then mgmtd=yes; fi
  for daemon in "${frr_daemons[@]}"; do
    case ${!daemon:-no} in
      no | 0) ;;
      *) if [[ -x $programs/$daemon ]]; then wanted+=("$daemon"); else warn "this FRR has no $daemon"; fi ;;
    esac
  done
  chown -R frr: /etc/frr
  # FRR sizes its tables by this limit.
  ulimit -S -n 1024
  for daemon in "${wanted[@]}"; do
    options=${daemon}_options
    log=$(sed -nE 's/^ *log file +([^ !]+).*/\1/p' "/etc/$1/$daemon.conf" 2>/dev/null | tail -n 1)
    said=$("$programs/$daemon" -d ${frr_profile:+-F $frr_profile} $frr_global_options ${!options:--A 127.0.0.1} \
      ${log:+--log "file:$log"} </dev/null &>"/run/frr/$daemon.said" || tail -n 1 "/run/frr/$daemon.said")
    frr_pid "$daemon" >/dev/null || warn "$daemon did not start${said:+: $said}"
  done
  frr_pid zebra >/dev/null || exit 1
  frr_config "$1" >/run/frr/lab.conf
  # A daemon listens before it leaves the foreground, so none can miss its part.
  VTYSH_HISTFILE=/dev/null vtysh -f /run/frr/lab.conf &>/run/frr/lab.said
  while read -r line; do warn "FRR refused a line: $line"; done < <(sed -nE 's/^line [0-9]+: //p' /run/frr/lab.said)
  grep -v '^line \|^\[' /run/frr/lab.said
  exit 0
)

frr_stop() {
  local daemon
  # zebra goes last, so that the others can take back their routes.
  end_processes $(for daemon in "${frr_daemons[@]:2}"; do frr_pid "$daemon"; done)
  end_processes $(frr_pid zebra; frr_pid mgmtd)
}

frr_restart() { frr_stop; frr_start "$1"; }

frr_reload() { frr_restart "$1"; }

frr_status() {
  local daemon
  for daemon in "${frr_daemons[@]}"; do
    if frr_pid "$daemon" >/dev/null; then echo "$daemon is running"; fi
  done
  frr_pid zebra >/dev/null || { echo "$1 is not running"; return 3; }
}
