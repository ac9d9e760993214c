"""The bypass model."""

from core.emane.emanemodel import EmaneModel


class EmaneBypassModel(EmaneModel):
    """All radios hear each other at once."""

    name = "emane_bypass"
