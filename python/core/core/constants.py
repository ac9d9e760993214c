"""The release of CORE that this package follows, and CORE's folders."""

from pathlib import Path

COREDPY_VERSION = "9.2.1"
CORE_CONF_DIR = Path("/etc/core")
CORE_DATA_DIR = Path("/usr/share/core")
