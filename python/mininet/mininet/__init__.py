"""Mininet's Python API, on Ferrocore.

The modules with Mininet's names hold its API. The others do the work:

- `_session` keeps one Ferrocore session for the process, and sends it nodes and links in batches.
- `_namespace` runs programs in a node's network namespace, and `_shell` is a node's lasting shell.
- `_ovs` runs a private Open vSwitch once a script needs one. `_relay` reaches the host's servers.
- The folder `_tools` stands in for `mn`, `mnexec`, `sudo` and Open vSwitch's commands on the PATH.
"""

from __future__ import annotations

from . import _launch

_launch.prepare()
