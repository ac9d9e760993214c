<?xml version="1.0" encoding="UTF-8"?>
<scenario ferrocore='{"routing":null,"addressing":null,"name":"radio","engine":"userspace","mobility":[{"name":"walk","network":"air","script":"walk.scen","map":{"0":"c"},"offset":1,"loop":false,"refresh":"100ms"},{"name":"wander","random_waypoint":{"area":[60.0,60.0],"speed":[1.0,5.0],"pause":"2s"},"nodes":["d"],"manual":true}],"timeline":[{"at":"0s","move":"b","to":[60.0,0.0]}]}'>
  <networks>
    <network id="6" name="point" canvas="1" type="SWITCH">
      <position x="10" y="10"/>
    </network>
    <network id="7" name="air" canvas="1" type="WIRELESS_LAN" ferrocore='{"shared_airtime":true}'/>
    <network id="8" name="ether" canvas="1" type="WIRELESS" ferrocore='{"pairs":[{"nodes":["a","d"],"linked":true,"set":{"delay":"2ms"},"forward":{"jitter":"100us"},"reverse":{"rate":"1Mbit"}},{"nodes":["b","d"],"linked":false}]}'>
      <wireless>
        <configuration name="movement" value="1"/>
        <configuration name="max-range" value="500.0"/>
        <configuration name="bandwidth" value="54000000"/>
        <configuration name="delay" value="5000"/>
        <configuration name="jitter" value="0"/>
        <configuration name="loss-range" value="400.0"/>
        <configuration name="loss-factor" value="0.5"/>
        <configuration name="loss" value="0.0001"/>
      </wireless>
    </network>
  </networks>
  <devices>
    <device id="1" name="a" canvas="1" type="mdr" ferrocore='{"services":null}'>
      <position x="1e-300" y="1e-300"/>
    </device>
    <device id="2" name="b" canvas="1" type="router" ferrocore='{"services":null}'>
      <position x="50" y="1e-300"/>
    </device>
    <device id="3" name="c" canvas="1" type="PC" ferrocore='{"services":null}'>
      <position x="100" y="1e-300"/>
    </device>
    <device id="4" name="d" canvas="1" type="PC" ferrocore='{"services":null}'>
      <position x="1e-300" y="50"/>
    </device>
    <device id="5" name="wired" canvas="1" type="PC" ferrocore='{"services":null}'/>
  </devices>
  <links>
    <link node1="1" node2="7">
      <iface1 id="0" name="eth0" mac="02:00:00:01:00:00" ip4="10.0.0.1" ip4_mask="24" ip6="fd00::1" ip6_mask="64"/>
    </link>
    <link node1="2" node2="7" ferrocore='{"delay":"1ms"}'>
      <iface1 id="0" name="eth0" mac="02:00:00:02:00:00" ip4="10.0.0.2" ip4_mask="24" ip6="fd00::2" ip6_mask="64"/>
    </link>
    <link node1="3" node2="7">
      <iface1 id="0" name="eth0" mac="02:00:00:03:00:00" ip4="10.0.0.3" ip4_mask="24" ip6="fd00::3" ip6_mask="64"/>
    </link>
    <link node1="6" node2="7">
      <iface1 id="0"/>
    </link>
    <link node1="5" node2="6">
      <iface1 id="0" name="eth0" mac="02:00:00:05:00:00" ip4="10.0.0.4" ip4_mask="24" ip6="fd00::4" ip6_mask="64"/>
      <iface2 id="1"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="1" node2="8">
      <iface1 id="1" name="eth1" mac="02:00:00:01:00:01" ip4="10.0.1.1" ip4_mask="24" ip6="fd00:0:0:1::1" ip6_mask="64"/>
    </link>
    <link node1="2" node2="8">
      <iface1 id="1" name="eth1" mac="02:00:00:02:00:01" ip4="10.0.1.2" ip4_mask="24" ip6="fd00:0:0:1::2" ip6_mask="64"/>
    </link>
    <link node1="4" node2="8">
      <iface1 id="0" name="eth0" mac="02:00:00:04:00:00" ip4="10.0.1.3" ip4_mask="24" ip6="fd00:0:0:1::3" ip6_mask="64"/>
    </link>
  </links>
  <mobility_configurations>
    <mobility_configuration node="7" model="basic_range">
      <configuration name="range" value="150"/>
      <configuration name="bandwidth" value="11000000"/>
      <configuration name="jitter" value="100"/>
      <configuration name="delay" value="1000"/>
      <configuration name="error" value="0.0"/>
      <configuration name="promiscuous" value="1"/>
    </mobility_configuration>
    <mobility_configuration node="7" model="ns2script">
      <configuration name="file" value="walk.scen"/>
      <configuration name="refresh_ms" value="100"/>
      <configuration name="loop" value="0"/>
      <configuration name="autostart" value="0"/>
      <configuration name="map" value="0:3,1:2,3:4,4:5"/>
      <configuration name="script_start" value=""/>
      <configuration name="script_pause" value=""/>
      <configuration name="script_stop" value=""/>
    </mobility_configuration>
  </mobility_configurations>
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
