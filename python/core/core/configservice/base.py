"""The base class of services with templates, under the names of CORE 7 to 9.0."""

from core.services import base

ConfigService = base.CoreService
ConfigServiceMode = base.ServiceMode
ConfigServiceBootError = base.ServiceBootError
ConfigServiceTemplateError = base.ServiceTemplateError
ShadowDir = base.ShadowDir
