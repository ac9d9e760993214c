#!/bin/sh
set -e
emanegentransportxml {{ config.platform }}
for daemon in transportdaemon*.xml; do {{ programs.emanetransportd }} -r -l 0 "$daemon" & done
wait
