"""A session: its states, hooks, events and files."""

from __future__ import annotations

import atexit
import functools
import logging
import os
import shutil
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from core import constants, utils
from core._internal import builtin, node_services
from core._internal.backend import Backend
from core._internal.units import Keys
from core._internal.unoffered import refuse
from core.emane.emanemanager import EmaneManager
from core.emulator._topology import NODES, Topology
from core.emulator.broadcast import BroadcastManager, Handler
from core.emulator.controlnets import ControlNetManager
from core.emulator.data import AlertData, EventData, LinkData, NodeData
from core.emulator.distributed import DistributedController
from core.emulator.enumerations import AlertLevels, EventTypes, MessageFlags
from core.emulator.hooks import Callback, HookManager
from core.emulator.links import LinkManager
from core.emulator.sessionconfig import SessionConfig
from core.errors import CoreError
from core.location.event import EventLoop
from core.location.geo import GeoLocation
from core.location.mobility import MobilityManager
from core.nodes.base import CoreNode, NodeBase
from core.nodes.network import CtrlNet
from core.services import coreservices
from core.services.manager import ServiceManager
from core.utils import AnyPath
from core.xml.corexml import CoreXmlReader, CoreXmlWriter

__all__ = ["NODES", "Session"]

logger = logging.getLogger(__name__)


class Session(Topology):
    """One emulated network. It ends at `shutdown`, or else with the script."""

    def __init__(
        self, _id: int | None, config: Mapping[str, Any] | None = None, mkdir: bool = True
    ) -> None:
        super().__init__()
        self.name: str | None = None
        self.file_path: Path | None = None
        self.user: str | None = None
        self.metadata: dict[str, str] = {}
        self.state = EventTypes.DEFINITION_STATE
        self.state_time = time.monotonic()
        self.control_nodes: dict[int, CtrlNet] = {}
        # What a scenario file has said at its top level, and CORE's API cannot.
        self._kept: Keys = {}
        self._backend = Backend(self)
        self.options = SessionConfig(config)
        self.options._on_change = self._backend.apply_header
        self.location = GeoLocation()
        self.event_loop = EventLoop()
        self.distributed = DistributedController(self.options.get("distributed_address"))
        self.link_manager = LinkManager(self)
        self.control_net_manager = ControlNetManager(self)
        self.hook_manager = HookManager(self)
        self.mobility = MobilityManager(self)
        self.emane = EmaneManager(self)
        self.service_manager = ServiceManager()
        self.services = coreservices.CoreServices(self)
        self.broadcast_manager = BroadcastManager()
        handlers = self.broadcast_manager.handlers
        self.event_handlers: list[Handler] = handlers[EventData]
        self.exception_handlers: list[Handler] = handlers[AlertData]
        self.node_handlers: list[Handler] = handlers[NodeData]
        self.link_handlers: list[Handler] = handlers[LinkData]
        self._open(_id)

    def _open(self, _id: int | None) -> None:
        self.id, self.directory = self._backend.open(_id)
        atexit.register(self.shutdown)

    # States

    def set_state(self, state: EventTypes, send_event: bool = False) -> None:
        """Enters a state, and runs its hooks. From CONFIGURATION_STATE on, the nodes run."""
        if state is self.state:
            return
        if not state.already_collected() and not self._backend.is_open:
            self._reopen()
        if state.should_start() and not state.already_collected():
            self._go_live()
        elif state is EventTypes.DEFINITION_STATE and not self.nodes:
            self._backend.is_live = False
        self.state, self.state_time = state, time.monotonic()
        self.hook_manager.run_hooks(state)
        if send_event:
            self.broadcast_event(state)

    def _reopen(self) -> None:
        """Gives a session that has been shut down a new folder."""
        # With CORE, the script must make the folder again. The daemon makes its own.
        if self.directory.is_dir() and not any(self.directory.iterdir()):
            self.directory.rmdir()
        self._open(self.id)

    def _go_live(self) -> None:
        """Builds the nodes that have been waiting, all at once."""
        backend = self._backend
        if not backend.is_live:
            with backend.changing(undo=lambda: setattr(backend, "is_live", False)):
                backend.is_live = True
            for node in list(self.nodes.values()):
                if node._is_enabled:
                    node.startup()

    def instantiate(self) -> list[Exception]:
        """Starts the services and mobility, and enters RUNTIME_STATE. Gives what has failed."""
        if self.is_running() and self.event_loop.running:
            self._warn("instantiate has no effect, because the session is running already")
            return []
        self.emane._check()
        self._go_live()
        self._backend.apply_header()
        self.control_net_manager.setup_nets()
        errors = self.boot_nodes()
        errors += utils.threadpool([(self.mobility.startup, (), {})])[1]
        if not errors:
            self.broadcast_event(EventTypes.INSTANTIATION_COMPLETE)
        self.set_state(EventTypes.RUNTIME_STATE, send_event=True)
        self.event_loop.run()
        return errors

    def boot_nodes(self) -> list[Exception]:
        """Starts every node's services, and gives what has failed."""
        nodes = [node for node in self._nodes_of(CoreNode) if node.up]
        node_services.start_together(nodes)
        return utils.threadpool([(self.boot_node, [node], {}) for node in nodes])[1]

    def boot_node(self, node: CoreNode) -> None:
        """Starts one node's services."""
        node.start_services()

    def _on_new_node(self, node: NodeBase) -> None:
        if isinstance(node, CoreNode):
            self.control_net_manager.setup_ifaces(node)
            if self.is_running():
                self.boot_node(node)

    def data_collect(self) -> None:
        """Enters DATACOLLECT_STATE, and stops the services and scheduled events."""
        if not self.state.already_collected():
            self.set_state(EventTypes.DATACOLLECT_STATE, send_event=True)
            self.event_loop.stop()
            nodes = self._nodes_of(CoreNode)
            utils.threadpool([(node.stop_services, (), {}) for node in nodes if node.up])

    def clear(self) -> None:
        """Removes the nodes, links, hook scripts, control networks and servers."""
        self.event_loop.stop()
        self.control_nodes.clear()
        self.distributed.shutdown()
        self.hook_manager.reset()
        self.location.reset()
        self.services.reset()
        self.emane.node_configs.clear()
        self._kept = {}
        self.delete_nodes()

    def shutdown(self) -> None:
        """Enters SHUTDOWN_STATE, and ends everything."""
        atexit.unregister(self.shutdown)
        try:
            self.event_loop.stop()
            self.set_state(EventTypes.SHUTDOWN_STATE, send_event=True)
        finally:
            self._backend.close()
            self.clear()

    def is_running(self) -> bool:
        """Whether it is in RUNTIME_STATE."""
        return self.state is EventTypes.RUNTIME_STATE

    def is_active(self) -> bool:
        """Whether it is in RUNTIME_STATE or DATACOLLECT_STATE."""
        return self.is_running() or self.state is EventTypes.DATACOLLECT_STATE

    def runtime(self) -> float:
        """The seconds that it has been in RUNTIME_STATE, or else 0."""
        return time.monotonic() - self.state_time if self.is_running() else 0.0

    # Hooks

    def add_hook(
        self,
        state: EventTypes,
        file_name: str,
        data: str,
        src_name: str | None = None,
        *,
        source_name: str | None = None,
    ) -> None:
        """Adds a shell script for a state. CORE 7 and 8 take the name of its source, for a log."""
        logger.debug("the hook %s is from %s", file_name, src_name or source_name or "the script")
        self.hook_manager.add_script_hook(state, file_name, data)

    @property
    def hooks(self) -> Mapping[EventTypes, tuple[tuple[str, str], ...]]:
        """The name and text of each hook script, by state."""
        return {state: tuple(own.items()) for state, own in self.hook_manager.script_hooks.items()}

    def add_state_hook(self, state: EventTypes, hook: Callback) -> None:
        """Adds a function that is called with the state when the session enters it."""
        self.hook_manager.add_callback_hook(state, hook)

    def del_state_hook(self, state: EventTypes, hook: Callback) -> None:
        """Removes such a function."""
        self.hook_manager.delete_callback_hook(state, hook)

    def get_environment(self, state: bool = True) -> dict[str, str]:
        """The environment of its hooks."""
        own = {
            "CORE_PYTHON": sys.executable,
            "SESSION": self.id,
            "SESSION_SHORT": self.short_session_id(),
            "SESSION_DIR": self.directory,
            "SESSION_NAME": self.name,
            "SESSION_FILENAME": self.file_path,
            "SESSION_USER": self.user,
            **({"SESSION_STATE": self.state} if state else {}),
        }
        return {**os.environ, **{name: str(own[name]) for name in own}, **self._added_environment()}

    def _added_environment(self) -> dict[str, str]:
        """The variables that a node would not get from the daemon."""
        added = dict(os.environ.items() - _first_environment())
        if self.id != self._backend.network.id:
            added["SESSION"] = str(self.id)
        home = [Path(f"~{self.user}/.coregui").expanduser()] if self.user else []
        for folder in [constants.CORE_CONF_DIR, *home, self.directory]:
            if os.path.isfile(folder / "environment"):
                utils.load_config(folder / "environment", added)
        return added

    # Events

    def add_event(
        self,
        event_time: float,
        node_id: int | None = None,
        name: str | None = None,
        data: str | None = None,
    ) -> None:
        """Runs the command `data` at that second of the run, in a node or else on the host."""
        if event_time < self.runtime():
            self._warn(f"the event `{name or data}` is left out, because its time has passed")
        else:
            delay = event_time - self.runtime()
            self.event_loop.add_event(delay, self.run_event, node_id, name, data)

    def run_event(
        self, node_id: int | None = None, name: str | None = None, data: str | None = None
    ) -> None:
        """Starts that command now."""
        if not data:
            raise CoreError(f"the event `{name}` has no command")
        if node_id:
            self.get_node(node_id, CoreNode).cmd(data, wait=False)
        else:
            utils.mute_detach(data)

    def broadcast_event(
        self,
        event_type: EventTypes | EventData,
        *,
        node_id: int | None = None,
        name: str | None = None,
        data: str | None = None,
    ) -> None:
        """Calls the handlers of EventData. Before CORE 9.1, the argument is the EventData."""
        if isinstance(event_type, EventTypes):
            event_type = EventData(node_id, event_type, name, data, str(time.monotonic()), self.id)
        self.broadcast_manager.send(event_type)

    def broadcast_alert(
        self, level: AlertLevels, source: str, text: str, node_id: int | None = None
    ) -> None:
        """Calls the handlers of AlertData."""
        self.broadcast_manager.send(AlertData(node_id, self.id, level, source, time.ctime(), text))

    exception = broadcast_alert

    def broadcast_node(
        self,
        node: NodeBase,
        message_type: MessageFlags = MessageFlags.NONE,
        source: str | None = None,
    ) -> None:
        """Calls the handlers of NodeData."""
        self.broadcast_manager.send(NodeData(node, message_type, source))

    def broadcast_link(self, link_data: LinkData) -> None:
        """Calls the handlers of LinkData."""
        self.broadcast_manager.send(link_data)

    def start_events(self) -> None:
        """Starts the clock of the scheduled events. `instantiate` calls this."""
        self.event_loop.run()

    def start_mobility(self, node_ids: list[int] | None = None) -> None:
        """Loads ns-2 scripts. `instantiate` calls this."""
        self.mobility.startup(node_ids)

    # Files

    def open_xml(
        self, file_path: AnyPath = "", start: bool = False, *, file_name: AnyPath = ""
    ) -> None:
        """Replaces everything with what a scenario file has. `file_name` is CORE 7's spelling."""
        path = Path(file_path or file_name)
        reader = CoreXmlReader(self)
        scenario = reader._load(path)
        self.clear()
        self.set_state(EventTypes.DEFINITION_STATE)
        self._backend.is_live = False
        self.name, self.file_path = path.name, path
        reader._build(scenario, path)
        if start:
            self.set_state(EventTypes.CONFIGURATION_STATE)
            self.set_state(EventTypes.INSTANTIATION_STATE)
            self.instantiate()

    def save_xml(self, file_path: AnyPath = "", *, file_name: AnyPath = "") -> None:
        """Writes it as CORE 9's XML. `file_name` is CORE 7's spelling."""
        CoreXmlWriter(self).write(file_path or file_name)

    def add_node_file(
        self, node_id: int, src_path: AnyPath | None, file_path: AnyPath, data: str | None
    ) -> None:
        """Gives a node a file, which is a copy of `src_path` or else has the text `data`."""
        node = self.get_node(node_id, CoreNode)
        if src_path is None:
            node.create_file(file_path, data or "")
        else:
            node.copy_file(src_path, file_path)

    @property
    def session_dir(self) -> str:
        """CORE 7's name for `directory`."""
        return str(self.directory)

    def set_user(self, user: str) -> None:
        """Gives the folder to a user."""
        shutil.chown(self.directory, user)
        self.user = user

    # Settings

    def short_session_id(self) -> str:
        """The number in the names of its control networks' bridges."""
        number = self._backend.network.id
        return f"{(number >> 8) ^ (number & 0xFF):x}"

    def set_location(self, lat: float, lon: float, alt: float, scale: float) -> None:
        """Says where the canvas is, and how many metres 100 of its units are."""
        self.location.setrefgeo(lat, lon, alt)
        self.location.refscale = scale

    def use_ovs(self) -> bool:
        """Whether its switches are Open vSwitch's, which they never are."""
        return False

    def parse_options(self) -> None:
        """Applies the options. Setting one does that too."""
        self._backend.apply_header()

    def create_control_net(
        self, _id: int, prefix: str, updown_script: str | None, server_iface: str | None
    ) -> CtrlNet:
        """Makes a control network."""
        return self.control_net_manager.create_net(_id, prefix, updown_script, server_iface)

    def get_control_net(self, net_index: int) -> CtrlNet:
        """A control network that has been made."""
        if net_index not in self.control_nodes:
            raise CoreError(f"there is no control network {net_index}")
        return self.control_nodes[net_index]

    def add_remove_control_net(
        self, net_index: int, remove: bool = False, conf_required: bool = True
    ) -> CtrlNet | None:
        """CORE 7's and 8's way to make or remove a control network."""
        if remove:
            self.control_net_manager.remove_net(net_index)
            return None
        return self.control_net_manager.add_net(net_index, conf_required)

    def add_remove_control_iface(
        self, node: CoreNode, net_index: int = 0, remove: bool = False, conf_required: bool = True
    ) -> None:
        """Makes that control network, which gives every node an interface on it."""
        if remove:
            refuse("removing one control interface", "use add_remove_control_net")
        self.control_net_manager.add_net(net_index, conf_required)

    # For the other modules

    def _warn(self, message: str) -> None:
        logger.warning("%s", message)

    def _default_services(self, model: str | None) -> list[str]:
        return self.service_manager.defaults.get(str(model), [])

    def _find_service(self, name: str, legacy_first: bool) -> type:
        """The class of a service. A script may have one of each kind under one name."""
        registries = [self.service_manager._own, coreservices.ServiceManager._own]
        for registry in registries[::-1] if legacy_first else registries:
            if name in registry:
                return registry[name]
        return builtin.service_class(name, is_legacy=False)


@functools.cache
def _first_environment() -> set[tuple[str, str]]:
    """The variables with which this process was started."""
    entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
    return {(name, value) for name, _, value in (entry.partition("=") for entry in entries)}
