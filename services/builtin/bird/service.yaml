version: 1
name: bird
group: BIRD
description: The BIRD 2 routing daemon. The protocols add to its bird.conf.
routing: true
executables: {bird: bird2, birdc: bird2}
index: 30
directories: [/etc/bird, /var/run/bird]
files: [/etc/bird/bird.conf]
startup: ["exec {{ programs.bird }} -f -c /etc/bird/bird.conf"]
validate: ["{{ programs.birdc }} show status | grep -q 'up and running'"]
validation: non-blocking
