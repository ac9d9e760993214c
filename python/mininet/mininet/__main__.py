"""`python -m mininet` is `mn`."""

from ._mn import main

main()
