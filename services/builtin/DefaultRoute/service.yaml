version: 1
name: DefaultRoute
routing: true
executables: {ip: iproute2}
files: [defaultroute.sh]
startup: [sh defaultroute.sh]
