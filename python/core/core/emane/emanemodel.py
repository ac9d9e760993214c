"""What the classes of EMANE's models share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from core.config import ConfigString, ConfigurableOptions, Configuration
from core.emulator.enumerations import RegisterTlvs

if TYPE_CHECKING:
    from core.emulator.session import Session


def settings(**defaults: object) -> list[Configuration]:
    """Settings with these names and defaults."""
    return [ConfigString(name, default=str(value)) for name, value in defaults.items()]


PHYSICAL_LAYER = settings(
    bandwidth=1_000_000,
    enablepromiscuousmode=0,
    fixedantennagain=0.0,
    frequency=2_347_000_000,
    noisemode="none",
    pcrcurveuri="",
    propagationmodel="2ray",
    systemnoisefigure=4.0,
    txpower=0.0,
)


class EmaneModel(ConfigurableOptions):
    """The model of one EmaneNet. `options` lists its main settings, and others may be set too."""

    config_type = RegisterTlvs.WIRELESS

    def __init__(self, session: Session, _id: int) -> None:
        self.session = session
        self.id = _id
