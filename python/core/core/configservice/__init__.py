"""The names that CORE 7 to 9.0 have for `core.services.base` and `core.services.manager`."""
