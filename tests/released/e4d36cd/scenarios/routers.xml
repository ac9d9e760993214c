<?xml version="1.0" encoding="UTF-8"?>
<scenario ferrocore='{"routing":null,"addressing":null,"name":"routers","types":{"ospf":{"base":"router","services":["FRROSPFv2"]}}}'>
  <networks/>
  <devices>
    <device id="1" name="a" canvas="1" type="PC" ferrocore='{"services":null}'/>
    <device id="2" name="b" canvas="1" type="PC" ferrocore='{"services":null}'/>
    <device id="3" name="r1" canvas="1" type="router" ferrocore='{"services":null,"type":"ospf"}'>
      <services>
        <service name="FRROSPFv2"/>
      </services>
    </device>
    <device id="4" name="r2" canvas="1" type="router" ferrocore='{"services":null,"type":"ospf"}'>
      <services>
        <service name="FRROSPFv2"/>
      </services>
    </device>
  </devices>
  <links>
    <link node1="1" node2="3">
      <iface1 id="0" name="eth0" mac="02:00:00:01:00:00" ip4="10.0.0.2" ip4_mask="24" ip6="fd00::2" ip6_mask="64"/>
      <iface2 id="0" name="eth0" mac="02:00:00:03:00:00" ip4="10.0.0.1" ip4_mask="24" ip6="fd00::1" ip6_mask="64"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="3" node2="4">
      <iface1 id="1" name="eth1" mac="02:00:00:03:00:01" ip4="10.0.1.1" ip4_mask="24" ip6="fd00:0:0:1::1" ip6_mask="64"/>
      <iface2 id="0" name="eth0" mac="02:00:00:04:00:00" ip4="10.0.1.2" ip4_mask="24" ip6="fd00:0:0:1::2" ip6_mask="64"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="4" node2="2">
      <iface1 id="1" name="eth1" mac="02:00:00:04:00:01" ip4="10.0.2.1" ip4_mask="24" ip6="fd00:0:0:2::1" ip6_mask="64"/>
      <iface2 id="0" name="eth0" mac="02:00:00:02:00:00" ip4="10.0.2.2" ip4_mask="24" ip6="fd00:0:0:2::2" ip6_mask="64"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
  </links>
  <session_options>
    <configuration name="controlnet" value=""/>
    <configuration name="controlnet0" value=""/>
    <configuration name="controlnet1" value=""/>
    <configuration name="controlnet2" value=""/>
    <configuration name="controlnet3" value=""/>
    <configuration name="controlnet_updown_script" value=""/>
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
  </session_options>
</scenario>
