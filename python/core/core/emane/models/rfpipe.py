"""The rfpipe model."""

from core.emane.emanemodel import PHYSICAL_LAYER, EmaneModel, settings


class EmaneRfPipeModel(EmaneModel):
    """Radios that send whenever they have a frame."""

    name = "emane_rfpipe"
    options = PHYSICAL_LAYER + settings(datarate=1_000_000, delay=0.0, jitter=0.0)
