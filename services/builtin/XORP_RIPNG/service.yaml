version: 1
name: XORP_RIPNG
like: XORP_RIP
description: RIP for IPv6.
