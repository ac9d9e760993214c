"""Sessions, and the values that describe their nodes and links."""
