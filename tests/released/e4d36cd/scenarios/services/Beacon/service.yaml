version: 1
name: Beacon
group: Tests
directories:
- /var/lib/beacon
syntax: mako
files:
- beacon.sh
startup:
- sh beacon.sh
timeout: 120s
settings:
  rate:
    type: int
    default: "5"
    help: Per second
  loud:
    type: bool
modes:
  storm:
    rate: "50"
    loud: "1"
