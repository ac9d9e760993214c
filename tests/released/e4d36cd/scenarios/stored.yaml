version: 1
routing: services
addressing: manual
mtu: 9000
offload: false
preserve_dir: true
duration: 60s
nodes:
  a:
    type: mdr
    model: rover
    emane: [{model: emane_rfpipe, interface: 0, parts: {mac: {datarate: 1M}}}]
  b: {type: docker, image: debian, compose: stack.yml, compose_name: web}
  air: {type: emane, model: emane_rfpipe}
links:
  - {ends: [{node: a, addresses: [10.0.0.1/32]}, air]}
  - {ends: [a, {node: b, addresses: []}]}
