version: 1
name: XORP_OLSR
like: XORP_RIP
description: OLSR.
