"""The enumerations, with the members of CORE 7, 8 and 9."""

from enum import Enum


class EventTypes(Enum):
    """A session's states, and then the other kinds of event."""

    NONE = 0
    DEFINITION_STATE = 1
    CONFIGURATION_STATE = 2
    INSTANTIATION_STATE = 3
    RUNTIME_STATE = 4
    DATACOLLECT_STATE = 5
    SHUTDOWN_STATE = 6
    START = 7
    STOP = 8
    PAUSE = 9
    RESTART = 10
    FILE_OPEN = 11
    FILE_SAVE = 12
    SCHEDULED = 13
    RECONFIGURE = 14
    INSTANTIATION_COMPLETE = 15

    def should_start(self) -> bool:
        """Whether a node that is added in this state starts at once."""
        return self not in (EventTypes.NONE, EventTypes.DEFINITION_STATE)

    def already_collected(self) -> bool:
        """Whether the session's run is over."""
        return self in (EventTypes.DATACOLLECT_STATE, EventTypes.SHUTDOWN_STATE)


class NodeTypes(Enum):
    """The number of each class of node."""

    DEFAULT = 0
    PHYSICAL = 1
    SWITCH = 4
    HUB = 5
    WIRELESS_LAN = 6
    RJ45 = 7
    TUNNEL = 8
    EMANE = 10
    TAP_BRIDGE = 11
    PEER_TO_PEER = 12
    CONTROL_NET = 13
    DOCKER = 15
    LXC = 16
    WIRELESS = 17
    PODMAN = 18


class LinkTypes(Enum):
    """Whether a link is a wire, or two radios that hear each other."""

    WIRELESS = 0
    WIRED = 1


class MessageFlags(Enum):
    """What has happened to a node or link."""

    NONE = 0
    ADD = 1
    DELETE = 2
    CRI = 4
    LOCAL = 8
    STRING = 16
    TEXT = 32
    TTY = 64


class RegisterTlvs(Enum):
    """What a model configures."""

    WIRELESS = 1
    MOBILITY = 2
    UTILITY = 3


class ConfigDataTypes(Enum):
    """The type of a setting."""

    UINT8 = 1
    UINT16 = 2
    UINT32 = 3
    UINT64 = 4
    INT8 = 5
    INT16 = 6
    INT32 = 7
    INT64 = 8
    FLOAT = 9
    STRING = 10
    BOOL = 11


class AlertLevels(Enum):
    """How serious an alert is."""

    NONE = 0
    FATAL = 1
    ERROR = 2
    WARNING = 3
    NOTICE = 4


ExceptionLevels = AlertLevels


class NetworkPolicy(Enum):
    """Whether a network passes frames between interfaces that have not been linked."""

    ACCEPT = "ACCEPT"
    DROP = "DROP"


class TransportType(Enum):
    """Whether an interface is one of the host's."""

    RAW = "raw"
    VIRTUAL = "virtual"
