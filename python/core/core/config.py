"""Typed settings, and stores of their values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Union

from core._internal.unoffered import Explained, nearest
from core.emulator.enumerations import ConfigDataTypes
from core.errors import CoreConfigError

if TYPE_CHECKING:
    from core.nodes.base import NodeBase

# In place of a node's number or a model's name, this stands for none in particular.
_ANY = -1
_Kind = Union[str, int]


@dataclass
class ConfigGroup:
    """A range of settings that a form shows together, counted from 1."""

    name: str
    start: int
    stop: int


@dataclass(init=False)
class Configuration:
    """One setting. CORE 7 spells `id` and `type` with an underscore before them."""

    id: str
    type: ConfigDataTypes
    label: str
    default: str
    options: list[str]
    group: str
    regex: str | None = field(repr=False)

    _usual_type = ConfigDataTypes.STRING

    def __init__(
        self,
        id: str | None = None,
        type: ConfigDataTypes | None = None,
        label: str | None = None,
        default: str = "",
        options: list[str] | None = None,
        group: str = "Configuration",
        regex: str | None = None,
        *,
        _id: str | None = None,
        _type: ConfigDataTypes | None = None,
    ) -> None:
        name = id or _id
        if not name:
            raise TypeError("a Configuration needs an id")
        self.id = name
        self.type = type or _type or self._usual_type
        self.label = label or name
        self.default = default or ("0" if isinstance(self, ConfigBool) else default)
        self.options = options or []
        self.group = group
        self.regex = regex
        if default and not self._accepts(default):
            raise CoreConfigError(f"the default of {name}, `{default}`, is no {self.type.name}")

    def _accepts(self, value: str) -> bool:
        if self.type is ConfigDataTypes.BOOL:
            return value in ("0", "1")
        try:
            {ConfigDataTypes.STRING: str, ConfigDataTypes.FLOAT: float}.get(self.type, int)(value)
        except ValueError:
            return False
        return True


class ConfigString(Configuration):
    """A setting that is text."""


class ConfigBool(Configuration):
    """A setting that is "0" or "1"."""

    _usual_type = ConfigDataTypes.BOOL


class ConfigInt(Configuration):
    """A setting that is a whole number."""

    _usual_type = ConfigDataTypes.INT32


class ConfigFloat(Configuration):
    """A setting that is any number."""

    _usual_type = ConfigDataTypes.FLOAT


class ConfigurableOptions(Explained):
    """Something that has a name and settings."""

    name: str = ""
    options: list[Configuration] = []

    @classmethod
    def configurations(cls) -> list[Configuration]:
        """Its settings."""
        return cls.options

    @classmethod
    def config_groups(cls) -> list[ConfigGroup]:
        """Its settings as one group."""
        return [ConfigGroup("Options", 1, len(cls.configurations()))]

    @classmethod
    def default_values(cls) -> dict[str, Any]:
        """The default of each setting."""
        return {option.id: option.default for option in cls.configurations()}


class ConfigurableManager(Explained):
    """Values of settings, by node and by model."""

    def __init__(self) -> None:
        self.node_configurations: dict[int, dict[_Kind, dict[str, Any]]] = {}

    def nodes(self) -> list[int]:
        """The nodes that have values."""
        return [node_id for node_id in self.node_configurations if node_id != _ANY]

    def config_reset(self, node_id: int | None = None) -> None:
        """Forgets the values of one node, or of all."""
        for own in [node_id] if node_id else list(self.node_configurations):
            self.node_configurations.pop(own, None)

    def get_all_configs(self, node_id: int = _ANY) -> dict[_Kind, dict[str, Any]] | None:
        """A node's values for each model."""
        return self.node_configurations.get(node_id)

    def get_configs(self, node_id: int = _ANY, config_type: _Kind = _ANY) -> dict[str, Any] | None:
        """A node's values for one model."""
        return self.node_configurations.get(node_id, {}).get(config_type)

    def get_config(
        self, _id: str, node_id: int = _ANY, config_type: _Kind = _ANY, default: Any = None
    ) -> Any:
        """One value."""
        return (self.get_configs(node_id, config_type) or {}).get(_id, default)

    def set_configs(
        self, config: Mapping[str, Any], node_id: int = _ANY, config_type: _Kind = _ANY
    ) -> None:
        """Replaces a node's values for one model."""
        self.node_configurations.setdefault(node_id, {})[config_type] = dict(config)

    def set_config(
        self, _id: str, value: Any, node_id: int = _ANY, config_type: _Kind = _ANY
    ) -> None:
        """Sets one value."""
        old = self.get_configs(node_id, config_type) or {}
        self.set_configs({**old, _id: value}, node_id, config_type)


class ModelManager(ConfigurableManager):
    """The same, where each model is a class in `models` that has the defaults."""

    def __init__(self) -> None:
        super().__init__()
        self.models: dict[str, type[ConfigurableOptions]] = {}

    def get_model_config(self, node_id: int, model_name: str) -> dict[str, Any]:
        """A copy of the values of one of a node's models."""
        defaults = self._model(model_name).default_values()
        return defaults | (self.get_configs(node_id, model_name) or {})

    def set_model_config(
        self, node_id: int, model_name: str, config: Mapping[str, Any] | None = None
    ) -> None:
        """Changes some of those values."""
        values = self.get_model_config(node_id, model_name)
        self.set_configs({**values, **(config or {})}, node_id, model_name)

    def get_models(self, node: NodeBase) -> list[tuple[type[ConfigurableOptions], dict[str, Any]]]:
        """A node's models, each with its values."""
        configs = self.get_all_configs(node.id) or {}
        return [(self._model(name), configs[name]) for name in configs if isinstance(name, str)]

    def _model(self, name: str) -> type[ConfigurableOptions]:
        if name not in self.models:
            raise ValueError(f"there is no model `{name}`; {nearest(name, self.models)}")
        return self.models[name]
