version: 1
name: OSPFv3MDR
like: OSPFv3
description: OSPF for mobile networks, towards other MDR nodes. On FRR, Babel stands in.
