"""The commeffect model."""

from core.emane.emanemodel import EmaneModel, settings


class EmaneCommEffectModel(EmaneModel):
    """Delay, loss and rate for each pair of radios."""

    name = "emane_commeffect"
    options = settings(defaultconnectivitymode=1, enablepromiscuousmode=0, groupid=0)
