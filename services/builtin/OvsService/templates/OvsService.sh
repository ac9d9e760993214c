#!/bin/sh
set -e
database=/etc/openvswitch/conf.db
[ -e $database ] || ovsdb-tool create $database
ovsdb-server $database --remote=punix:/var/run/openvswitch/db.sock --log-file --pidfile >/dev/null 2>&1 &
until [ -S /var/run/openvswitch/db.sock ] && ovs-vsctl --no-wait init; do sleep 0.02; done
ovs-vswitchd --log-file --pidfile >/dev/null 2>&1 &

datapath={{ config.datapath }}
if [ $datapath = auto ]; then
  if ovs-dpctl dump-dps >/dev/null 2>&1; then datapath=system; else datapath=netdev; fi
fi
ovs-vsctl --may-exist add-br ovsbr0 -- set bridge ovsbr0 datapath_type=$datapath
{% set controller = nodes | select("running", "ryuService") | first %}
{% set found = namespace(address="127.0.0.1" if controller and controller.id == node.id else none) %}
{% for interface in node.interfaces %}
{% set neighbor = interface.neighbors | select("running", "ryuService") | selectattr("ipv4") | first %}
{% if neighbor and interface.ipv4 %}
{% set found.address = found.address or neighbor.ipv4[0].ip %}
# {{ interface.name }} leads to the controller, and stays out of the switch.
{% else %}
ip address flush dev {{ interface.name }}
ovs-vsctl --may-exist add-port ovsbr0 {{ interface.name }}
{% for address in interface.ipv4 + interface.ipv6 %}
ip address replace {{ address }} dev ovsbr0
{% endfor %}
{% endif %}
{% endfor %}
ip link set ovsbr0 up
{% if config.controller or controller %}
{% set address = found.address or (controller.router_id if controller else "") %}
ovs-vsctl set-fail-mode ovsbr0 secure -- set-controller ovsbr0 {{ config.controller or "tcp:" ~ address ~ ":" ~ controller.settings("ryuService").port }}
ovs-vsctl set controller ovsbr0 max_backoff=1000 connection_mode=out-of-band
{% endif %}
