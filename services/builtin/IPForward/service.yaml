version: 1
name: IPForward
files: [ipforward.sh]
startup: [sh ipforward.sh]
