version: 1
name: host
engine: userspace
nodes:
  a: {limits: {cpu: 0.5, memory: 64MB, processes: 100}}
  b:
    type: podman
    image: localhost/tiny
    binds: [{source: /run/shared, path: /shared}]
    volumes: [{name: scratch, path: /scratch, unique: true, delete: true}]
  lan: {type: switch}
  port: {type: rj45, interface: lent0, force: true}
  vm: {type: tap, interface: vmtap}
  far: {type: tunnel, remote: "192.0.2.7", local: "192.0.2.1", key: 42, port: 4790}
  internet: {type: nat}
links:
  - {ends: [a, lan]}
  - {ends: [b, lan]}
  - {ends: [port, lan]}
  - {ends: [a, vm], delay: 1ms}
  - {ends: [far, lan]}
  - {ends: [internet, lan]}
control:
  - {subnet: 172.16.0.0/24, script: updown.sh}
  - {number: 1, subnet: 172.17.0.0/24, interface: lent1}
