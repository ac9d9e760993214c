#!/bin/sh
set -e
cd /var/spool/cron
touch atjobs/.SEQ
chown -R daemon:daemon atjobs atspool
chmod 1770 atjobs atspool
exec {{ programs.atd }} -f
