"""The registry of services with templates, under the name of CORE 7 to 9.0."""

from core.services import manager

ConfigServiceManager = manager.ServiceManager
