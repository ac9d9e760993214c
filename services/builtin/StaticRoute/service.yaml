version: 1
name: StaticRoute
group: Utility
description: Adds the routes that you list.
executables: {ip: iproute2}
index: 10
files: [staticroute.sh]
startup: ["{{ shell }} staticroute.sh"]
settings:
  routes: {help: "Routes as `ip route` takes them, with commas between: 10.9.0.0/16 via 10.0.0.1"}
