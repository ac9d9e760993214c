"""CORE's in-process Python API, on Ferrocore.

Scripts for CORE 7, 8 and 9 import this package in place of CORE's. It keeps the objects that they
expect, and has a Ferrocore daemon build the network that those objects describe.
"""

from core._internal import imports as _imports

_imports.install()
