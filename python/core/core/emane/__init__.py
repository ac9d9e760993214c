"""EMANE's models, which run on Ferrocore's own radios."""
