<?xml version="1.0" encoding="UTF-8"?>
<scenario ferrocore='{"duration":"60s"}'>
  <networks>
    <network id="3" name="air" canvas="1" model="emane_rfpipe" type="EMANE"/>
  </networks>
  <devices>
    <device id="1" name="a" canvas="1" type="rover" ferrocore='{"services":null,"type":"mdr"}'>
      <services>
        <service name="zebra"/>
        <service name="OSPFv3MDR"/>
        <service name="IPForward"/>
      </services>
    </device>
    <device id="2" name="b" canvas="1" class="docker" image="debian" compose="stack.yml" compose_name="web" ferrocore='{"services":null}'/>
  </devices>
  <links>
    <link node1="1" node2="3">
      <iface1 id="0" name="eth0" mac="02:00:00:01:00:00" ip4="10.0.0.1" ip4_mask="32"/>
    </link>
    <link node1="1" node2="2" ferrocore='{"ends":{"0":{"addresses":null}}}'>
      <iface1 id="1" name="eth1" mac="02:00:00:01:00:01"/>
      <iface2 id="0" name="eth0" mac="02:00:00:02:00:00"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
  </links>
  <emane_configurations>
    <emane_configuration node="1" iface="0" model="emane_rfpipe">
      <platform/>
      <mac>
        <configuration name="datarate" value="1M"/>
      </mac>
      <phy/>
      <external/>
    </emane_configuration>
  </emane_configurations>
  <session_options>
    <configuration name="controlnet" value=""/>
    <configuration name="controlnet0" value=""/>
    <configuration name="controlnet1" value=""/>
    <configuration name="controlnet2" value=""/>
    <configuration name="controlnet3" value=""/>
    <configuration name="controlnet_updown_script" value=""/>
    <configuration name="preservedir" value="1"/>
    <configuration name="mtu" value="9000"/>
    <configuration name="checksums" value="0"/>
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
