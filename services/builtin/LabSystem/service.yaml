version: 1
name: LabSystem
group: Labs
description: Makes a node with its own files like a newly installed machine, whose daemons start with systemctl, service or /etc/init.d.
# For its template quagga-to-frr.awk.
like: zebra
executables: {bash: bash}
search: []
index: 20
directories: [
  /etc/apache2/conf-enabled, /etc/apache2/mods-enabled, /etc/apache2/sites-available, /etc/apache2/sites-enabled,
  /etc/bind, /etc/bird, /etc/dhcp, /etc/dnsmasq.d, /etc/frr, /etc/haproxy, /etc/kea, /etc/keepalived,
  /etc/network/interfaces.d, /etc/nginx/conf.d, /etc/nginx/sites-available, /etc/nginx/sites-enabled,
  /etc/openvpn, /etc/ssh, /etc/systemd/system, /etc/unbound, /etc/wireguard, /root/.ssh,
  /var/cache/bind, /var/lib/bind, /var/lib/dhcp, /var/lib/frr, /var/www,
]
shadow: [{path: /usr/local/lib/lab, source: lab}]
files: [/usr/local/lib/lab/quagga-to-frr.awk]
startup: ["bash /usr/local/lib/lab/prepare {{ 'keep' if config.resolver else 'empty' }}"]
validate: [test -e /etc/lab-prepared]
shutdown: [""]
timeout: 120s
settings:
  resolver: {type: bool, default: false, help: "Keeps the node's /etc/resolv.conf, which is otherwise emptied"}
