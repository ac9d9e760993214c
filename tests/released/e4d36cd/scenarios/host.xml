<?xml version="1.0" encoding="UTF-8"?>
<scenario ferrocore_order="1 2 3 4 5 6 7" ferrocore='{"routing":null,"addressing":null,"name":"host","engine":"userspace"}'>
  <networks>
    <network id="3" name="lan" canvas="1" type="SWITCH"/>
    <network id="4" name="port" canvas="1" type="RJ45" ferrocore='{"interface":"lent0","force":true}'/>
    <network id="5" name="vm" canvas="1" type="RJ45" ferrocore='{"type":"tap","interface":"vmtap"}'/>
    <network id="6" name="far" canvas="1" type="TUNNEL" ferrocore='{"protocol":null,"local":"192.0.2.1","port":4790}'/>
  </networks>
  <devices>
    <device id="1" name="a" canvas="1" type="PC" ferrocore='{"services":null,"limits":{"cpu":0.5,"memory":"64MB","processes":100}}'/>
    <device id="2" name="b" canvas="1" class="podman" image="localhost/tiny" ferrocore='{"services":null,"binds":[{"source":"/run/shared","path":"/shared"}],"volumes":[{"name":"scratch","path":"/scratch","unique":true,"delete":true}]}'/>
    <device id="7" name="internet" canvas="1" type="router" ferrocore='{"services":null,"type":"nat"}'/>
  </devices>
  <links>
    <link node1="1" node2="3">
      <iface1 id="0" name="eth0" mac="02:00:00:01:00:00" ip4="10.0.0.2" ip4_mask="24" ip6="fd00::2" ip6_mask="64"/>
      <iface2 id="0"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="2" node2="3">
      <iface1 id="0" name="eth0" mac="02:00:00:02:00:00" ip4="10.0.0.3" ip4_mask="24" ip6="fd00::3" ip6_mask="64"/>
      <iface2 id="1"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="4" node2="3">
      <iface1 id="0"/>
      <iface2 id="2"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="1" node2="5">
      <iface1 id="1" name="eth1" mac="02:00:00:01:00:01" ip4="10.0.1.1" ip4_mask="24" ip6="fd00:0:0:1::1" ip6_mask="64"/>
      <iface2 id="0"/>
      <options delay="1000" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="6" node2="3">
      <iface1 id="0" ip4="192.0.2.7" ip4_mask="32"/>
      <iface2 id="3"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" key="42" buffer="0"/>
    </link>
    <link node1="7" node2="3">
      <iface1 id="0" name="eth0" mac="02:00:00:07:00:00" ip4="10.0.0.1" ip4_mask="24" ip6="fd00::1" ip6_mask="64"/>
      <iface2 id="4"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
  </links>
  <session_options>
    <configuration name="controlnet" value="172.16.0.0/24"/>
    <configuration name="controlnet0" value=""/>
    <configuration name="controlnet1" value="172.17.0.0/24"/>
    <configuration name="controlnet2" value=""/>
    <configuration name="controlnet3" value=""/>
    <configuration name="controlnet_updown_script" value="updown.sh"/>
    <configuration name="preservedir" value="0"/>
    <configuration name="mtu" value="0"/>
    <configuration name="checksums" value="1"/>
    <configuration name="enablerj45" value="1"/>
    <configuration name="enablesdt" value="0"/>
    <configuration name="sdturl" value="tcp://127.0.0.1:50000/"/>
    <configuration name="ovs" value="0"/>
    <configuration name="platform_id_start" value="1"/>
    <configuration name="nem_id_start" value="1"/>
    <configuration name="link_enabled" value="1"/>
    <configuration name="loss_threshold" value="30"/>
    <configuration name="link_interval" value="1"/>
    <configuration name="link_timeout" value="4"/>
    <configuration name="controlnetif1" value="lent1"/>
  </session_options>
</scenario>
