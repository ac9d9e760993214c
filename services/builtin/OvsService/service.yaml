version: 1
name: OvsService
group: SDN
description: Makes the node an Open vSwitch, run by the first ryuService node if there is one.
executables: {ovs-vswitchd: openvswitch-switch, ovsdb-server: openvswitch-switch, ovs-vsctl: openvswitch-switch, ip: iproute2}
directories: [/etc/openvswitch, /var/lib/openvswitch, /var/run/openvswitch, /var/log/openvswitch]
files: [OvsService.sh]
startup: ["{{ shell }} OvsService.sh"]
validate: ["ovs-vsctl --timeout=5 br-exists ovsbr0"]
shutdown: ["ovs-vsctl --timeout=5 --if-exists del-br ovsbr0"]
settings:
  controller: {help: "The controller, as tcp:ADDRESS:PORT. Default: the first ryuService node"}
  datapath: {type: choice, options: [auto, system, netdev], default: auto, help: "The kernel's module or user space, which needs `offload: false` on the links"}
