# How does random loss limit Reno? Mathis's formula gives MSS / RTT * 1.22 / sqrt(loss).
#
#   sudo corectl sweep examples/studies/mathis.yaml --set loss=0.1%,0.2%,0.5%,1%,2%,5% --repeat 5 -o mathis
version: 1
name: Reno against loss
parameters:
  loss: 1%
  duration: 30s
nodes:
  sender: {position: [100, 100]}
  receiver: {position: [400, 100]}
links:
  # The rate is well above what Reno reaches, so no queue builds. Acknowledgements are not lost.
  - {ends: [sender, receiver], rate: 100Mbit, delay: 20ms, loss: "${{ loss }}", reverse: {loss: 0%}}
flows:
  - {name: reno, from: sender, to: receiver, kind: tcp, congestion: reno, duration: "${{ duration }}"}
