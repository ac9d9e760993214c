version: 1
name: pimd
like: Xpimd
