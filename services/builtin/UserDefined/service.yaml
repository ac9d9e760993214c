version: 1
name: UserDefined
group: Utility
description: Nothing, until a node's `configure` gives it files and commands.
index: 90
validation: non-blocking
