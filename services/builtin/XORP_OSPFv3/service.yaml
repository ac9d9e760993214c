version: 1
name: XORP_OSPFv3
like: XORP_OSPFv2
description: OSPF for IPv6.
