"""Positions on the Earth, radio models, mobility and timed events."""
