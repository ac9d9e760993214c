# Runs a daemon from a systemd unit file. Only the keys that say how to run it count: there are no
# dependencies, restarts or restrictions.

find_unit() {
  local file
  for file in {/etc,/usr/lib,/lib}/systemd/system/{"$1","${1%%@*}@"}.service; do
    if [[ -f $file ]]; then echo "$file"; return; fi
  done
}

# read_unit NAME FILE fills `keys`, where a repeated key has one line for each value.
read_unit() {
  local line key value section instance=${1#*@}
  name=$1 state=/run/lab/$1.pid
  declare -gA keys=()
  # Without -r, a backslash at the end of a line continues it. The others are doubled, so that they stay.
  while read line || [[ $line ]]; do
    if [[ $line == \[* ]]; then section=$line; fi
    [[ $section == '[Service]' && $line == [A-Z]*=* ]] || continue
    key=${line%%=*} value=${line#*=}
    value=${value//%[iI]/$instance} value=${value//%t//run}
    keys[${key// /}]+=${keys[${key// /}]:+$'\n'}$value
  done < <(sed 's/\\\(.\)/\\\\\1/g' "$2")
  set -a
  while read -r line; do [[ -z $line ]] || eval "export $line"; done <<<"${keys[Environment]}"
  while read -r line; do [[ ! -f ${line#-} ]] || . "${line#-}"; done <<<"${keys[EnvironmentFile]}"
  set +a
  value=${keys[WorkingDirectory]#-}
  [[ ! -d $value ]] || cd "$value"
  MAINPID=$(cat "${keys[PIDFile]:-$state}" 2>/dev/null || cat "$state" 2>/dev/null)
  export MAINPID
}

# Prints the shell command for a line such as `-/usr/sbin/daemon $OPTIONS`.
unit_command() {
  local marks=${1%%[!-+@!:]*} as=
  if [[ ${keys[User]} && $marks != *[+!]* ]]; then
    as="setpriv --reuid=${keys[User]} --regid=${keys[Group]:-$(id -g "${keys[User]}")} --init-groups"
    as+=" --inh-caps=+net_admin,+net_raw,+net_bind_service --ambient-caps=+net_admin,+net_raw,+net_bind_service"
  fi
  echo "exec $as ${1#"$marks"}"
}

unit_run() {
  local line
  while read -r line; do
    [[ -z $line ]] || sh -c "$(unit_command "$line")" </dev/null || [[ $line == -* ]] || return
  done <<<"${keys[$1]}"
}

unit_is_running() { [[ $MAINPID == done || ($MAINPID && -e /proc/$MAINPID/exe) ]]; }

unit_start() {
  local pair folder
  if unit_is_running; then return; fi
  for pair in Runtime:/run State:/var/lib Logs:/var/log Cache:/var/cache; do
    for folder in ${keys[${pair%:*}Directory]}; do install -d -o "${keys[User]:-root}" "${pair#*:}/$folder"; done
  done
  unit_run ExecStartPre || return
  if [[ ${keys[Type]} == forking || ${keys[Type]} == oneshot ]]; then
    unit_run ExecStart || return
    [[ ${keys[PIDFile]} ]] || echo done >"$state"
  else
    setsid sh -c "$(unit_command "${keys[ExecStart]}")" </dev/null &>>"/var/log/$name.log" &
    MAINPID=$!
    echo $MAINPID >"$state"
    # Long enough for most daemons to refuse a bad configuration.
    sleep 0.3
    if ! unit_is_running && ! wait $MAINPID; then
      tail -n 5 "/var/log/$name.log" >&2
      return 1
    fi
  fi
  unit_run ExecStartPost
}

unit_stop() {
  if ! unit_is_running; then return; fi
  unit_run ExecStop
  [[ $MAINPID == done ]] || end_processes "$MAINPID"
  MAINPID=
  rm -f "$state"
}

unit_restart() { unit_stop; unit_start; }

unit_reload() { if [[ ${keys[ExecReload]} ]] && unit_is_running; then unit_run ExecReload; else unit_restart; fi; }

unit_status() {
  if unit_is_running; then echo "$name is running"; else echo "$name is not running"; return 3; fi
}

# Ends them gently, and after five seconds by force.
end_processes() {
  local pid tries=100
  kill "$@" 2>/dev/null
  for pid; do
    while [[ -e /proc/$pid/exe ]] && ((tries-- > 0)); do sleep 0.05; done
    if [[ -e /proc/$pid/exe ]]; then kill -KILL "$pid"; fi
  done
}
