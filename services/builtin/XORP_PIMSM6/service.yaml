version: 1
name: XORP_PIMSM6
like: XORP_PIMSM4
description: PIM sparse mode for IPv6.
