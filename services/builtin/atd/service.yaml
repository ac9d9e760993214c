version: 1
name: atd
group: Utility
description: Runs the jobs that `at` queues in the node.
executables: {atd: at}
directories: [/var/spool/cron/atjobs, /var/spool/cron/atspool]
files: [startatd.sh]
startup: ["{{ shell }} startatd.sh"]
validate: ['[ -s /run/atd.pid ] && kill -0 "$(cat /run/atd.pid)"']
validation: non-blocking
