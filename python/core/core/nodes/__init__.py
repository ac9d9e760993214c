"""The classes of node, and their interfaces."""
