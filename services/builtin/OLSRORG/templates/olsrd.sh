#!/bin/sh
exec {{ programs.olsrd }} -nofork -f /etc/olsrd/olsrd.conf
