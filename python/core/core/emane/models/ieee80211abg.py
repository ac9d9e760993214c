"""The ieee80211abg model."""

from core.emane.emanemodel import PHYSICAL_LAYER, EmaneModel, settings


class EmaneIeee80211abgModel(EmaneModel):
    """IEEE 802.11a, b and g."""

    name = "emane_ieee80211abg"
    options = PHYSICAL_LAYER + settings(
        mode=0, unicastrate=4, multicastrate=1, rtsthreshold=255, distance=1000
    )
