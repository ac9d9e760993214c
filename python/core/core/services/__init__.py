"""Services: those of CORE 9.1 and later in `base`, and the older kind in `coreservices`."""

from core.services.coreservices import ServiceManager

__all__ = ["ServiceManager"]
