"""The tdma model."""

from core.emane.emanemodel import PHYSICAL_LAYER, EmaneModel, settings


class EmaneTdmaModel(EmaneModel):
    """Radios that send in the slots of a schedule."""

    name = "emane_tdma"
    options = PHYSICAL_LAYER + settings(schedule="")
