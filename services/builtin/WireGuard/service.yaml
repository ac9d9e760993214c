version: 1
name: WireGuard
group: Security
description: Tunnels to the other WireGuard nodes and the networks behind them, with keys made for the session.
executables: {wg: wireguard-tools, ip: iproute2}
index: 20
files: [wireguard.sh]
startup: ["{{ shell }} wireguard.sh"]
validate: ["{{ listening('udp', config.port) }}"]
# wireguard-go ends when its device goes.
shutdown: ["ip link delete wg0"]
settings:
  interface: {help: "The interface whose address peers send to. Default: the first"}
  port: {type: int, default: 51820, help: The UDP port}
  address: {type: address, help: "The node's address in the tunnel. Default: 10.200.0.0 plus the node's number"}
  networks: {help: "The prefixes that peers reach through this node, or `none`. Default: its other subnets, if it forwards"}
  peers: {help: "The nodes to make tunnels to. Default: all that run WireGuard and accept this one"}
  keepalive: {type: int, default: 0, help: "Seconds between packets that keep a NAT's mapping open. 0 sends none"}
