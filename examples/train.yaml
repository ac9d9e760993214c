# A phone on a train: its link follows a trace, and is lost in a tunnel.
version: 1
name: train
nodes:
  phone: {}
  server: {}
links:
  - ends: [phone, server]
timeline:
  - {link: [phone, server], trace: train.csv}
  - {at: 0s, check: {ping: [phone, server], rtt: {above: 20ms, below: 30ms}}}
  - {at: 1s, check: {ping: [phone, server], reachable: false, count: 2, timeout: 200ms}}
  - {at: 2s, check: {ping: [phone, server], rtt: {above: 80ms, below: 95ms}}}
