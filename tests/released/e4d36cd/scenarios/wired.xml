<?xml version="1.0" encoding="UTF-8"?>
<!-- CORE 9.2 has no Command service, and opens this file without it. -->
<!-- CORE 9.2 has no UserDefined service, and opens this file without it. -->
<scenario ferrocore='{"routing":null,"addressing":null,"name":"wired","seed":7,"engine":"userspace","types":{"edge":{"base":"router","services":["IPForward","Greeter"],"configure":{"Greeter":{"mode":"loud"}}}},"hooks":{"0":{"timeout":"30s"}},"timeline":[{"at":"0s","link":["r1","lan"],"set":{"delay":"3ms"},"from":"r1"},{"at":"0s","link":["c","r2"],"trace":"steps.csv"},{"at":"0s","node":"a","run":"true","timeout":"5s"},{"at":"0s","check":{"ping":["a","r1"]}},{"every":"100ms","until":"200ms","run":"true"},{"at":"200ms","node":"a","restart":"Command"}],"checks":[{"ping":["a","b"],"family":"ipv4","count":3,"rtt":{"above":"1ms","below":"900ms"},"loss":{"below":"90%"},"within":"10s"},{"ping":["a","192.0.2.99"],"reachable":false,"timeout":"100ms"},{"node":"a","run":"cat note.txt","output":"as it is"}],"files":{"steps.csv":"time,rate,delay\n0s,20Mbit,1ms\n100ms,30Mbit,\n"},"core_options":{"sdturl":"tcp://127.0.0.1:50000/"}}'>
  <networks>
    <network id="5" name="lan" canvas="1" type="SWITCH"/>
    <network id="6" name="repeater" canvas="1" type="HUB"/>
    <network id="7" name="ether" canvas="1" type="HUB" ferrocore='{"rate":"10Mbit"}'/>
  </networks>
  <devices>
    <device id="1" name="a" icon="laptop.png" canvas="1" type="PC" ferrocore='{"services":["UserDefined","Command"],"configure":{"UserDefined":{"files":{"note.txt":"as it is\n"},"templates":{"name.txt":"{{ node.name }}\n"},"mako":{"id.txt":"${node.id}\n"},"directories":["/var/lib/pinned"],"startup":["sleep 3001"],"validate":["true"],"shutdown":["touch stopped"],"validation":"non-blocking","timeout":"20s","index":10},"Command":{"settings":{"run":"echo started &gt;started","background":"false"}}}}'>
      <position x="10" y="20" z="3" lat="47.5" lon="-122.1" alt="6.5"/>
    </device>
    <device id="9" name="b" canvas="2" type="host" ferrocore='{"services":null}'/>
    <device id="2" name="c" canvas="1" type="PC">
      <services>
        <service name="Beacon"/>
      </services>
    </device>
    <device id="3" name="r1" canvas="1" type="router" ferrocore='{"services":null,"type":"edge"}'>
      <services>
        <service name="IPForward"/>
        <service name="Greeter"/>
      </services>
    </device>
    <device id="4" name="r2" canvas="1" type="router" ferrocore='{"services":null}'/>
  </devices>
  <links>
    <link node1="1" node2="5" ferrocore='{"id":1}'>
      <iface1 id="0" name="eth0" mac="02:00:00:01:00:00" ip4="10.0.0.2" ip4_mask="24" ip6="fd00::2" ip6_mask="64"/>
      <iface2 id="0"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="3" node2="5" ferrocore='{"id":2}'>
      <iface1 id="0" name="eth0" mac="02:00:00:03:00:00" ip4="10.0.0.1" ip4_mask="24" ip6="fd00::1" ip6_mask="64"/>
      <iface2 id="1"/>
      <options delay="1000" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="3" node2="4" ferrocore='{"id":20,"overhead":24,"gap":"1us","queue":"64kB","distribution":"normal","keep_order":false,"reorder":"0.0001%","burst_start":"0.0001%","burst_end":"50%","burst_loss":"80%","ber":"1e-12","corrupt":"0.0001%","duplicate":"0.0001%","mtu":1400,"offload":false,"cost":3}'>
      <iface1 id="5" name="wan" mac="02:aa:00:00:00:01" ip4="10.9.0.1" ip4_mask="30" ip6="fd00:0:0:1::1" ip6_mask="64"/>
      <iface2 id="0" name="eth0" mac="02:00:00:04:00:00" ip4="10.9.0.2" ip4_mask="30" ip6="fd00:0:0:1::2" ip6_mask="64"/>
      <options delay="2000" bandwidth="100000000" loss="0.0001" dup="0" jitter="100" unidirectional="1" buffer="0"/>
    </link>
    <link node1="4" node2="3">
      <iface1 id="0" name="eth0" mac="02:00:00:04:00:00" ip4="10.9.0.2" ip4_mask="30" ip6="fd00:0:0:1::2" ip6_mask="64"/>
      <iface2 id="5" name="wan" mac="02:aa:00:00:00:01" ip4="10.9.0.1" ip4_mask="30" ip6="fd00:0:0:1::1" ip6_mask="64"/>
      <options delay="2000" bandwidth="50000000" loss="0.0001" dup="0" jitter="100" unidirectional="1" buffer="100"/>
    </link>
    <link node1="3" node2="4" ferrocore='{"id":3,"down":true}'>
      <iface1 id="2" name="eth2" mac="02:00:00:03:00:02" ip4="10.0.1.1" ip4_mask="24" ip6="fd00:0:0:2::1" ip6_mask="64"/>
      <iface2 id="1" name="eth1" mac="02:00:00:04:00:01" ip4="10.0.1.2" ip4_mask="24" ip6="fd00:0:0:2::2" ip6_mask="64"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="4" node2="6" ferrocore='{"id":4}'>
      <iface1 id="2" name="eth2" mac="02:00:00:04:00:02" ip4="10.0.2.1" ip4_mask="24" ip6="fd00:0:0:3::1" ip6_mask="64"/>
      <iface2 id="0"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="6" node2="7" ferrocore='{"id":5}'>
      <iface1 id="1"/>
      <iface2 id="0"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="9" node2="7" ferrocore='{"id":6}'>
      <iface1 id="0" name="eth0" mac="02:00:00:09:00:00" ip4="10.0.2.2" ip4_mask="24" ip6="fd00:0:0:3::2" ip6_mask="64"/>
      <iface2 id="1"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
    <link node1="2" node2="4" ferrocore='{"id":7}'>
      <iface1 id="0" name="eth0" mac="02:00:00:02:00:00" ip4="10.0.3.2" ip4_mask="24" ip6="fd00:0:0:4::2" ip6_mask="64"/>
      <iface2 id="3" name="eth3" mac="02:00:00:04:00:03" ip4="10.0.3.1" ip4_mask="24" ip6="fd00:0:0:4::1" ip6_mask="64"/>
      <options delay="0" bandwidth="0" loss="0" dup="0" jitter="0" unidirectional="0" buffer="0"/>
    </link>
  </links>
  <service_configurations>
    <service name="Greeter" node="3">
      <configs>
        <config key="port" value="81"/>
        <config key="ratio" value="1.5"/>
        <config key="peer" value="10.9.0.2/30"/>
      </configs>
    </service>
  </service_configurations>
  <session_origin lat="47.5" lon="-122.1" alt="2" scale="150" x="10" y="20" z="0"/>
  <session_hooks>
    <hook name="hello.sh" state="4">echo hello</hook>
  </session_hooks>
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
  <session_metadata>
    <configuration name="author" value="a test"/>
  </session_metadata>
</scenario>
