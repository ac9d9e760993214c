"""Nodes that have the files of a Docker image."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from core._internal.units import Keys
from core._internal.unoffered import refuse
from core.emulator.data import NodeOptions
from core.nodes.base import CoreNode, CoreNodeOptions

_DEFAULT_IMAGE = "ubuntu"


@dataclass
class DockerOptions(CoreNodeOptions):
    """What a new DockerNode is like."""

    image: str | None = _DEFAULT_IMAGE


@dataclass
class DockerVolume:
    """The engine's volume `src`, mounted at `dst`."""

    src: str
    dst: str
    unique: bool = True
    delete: bool = True


class DockerNode(CoreNode):
    """It runs on the image's files. Docker does not see it as a container."""

    _engine = "docker"
    _options_class = DockerOptions

    def _prepare(self) -> None:
        super()._prepare()
        self.image = _DEFAULT_IMAGE
        self.compose: str | None = None
        self.compose_name: str | None = None
        self.binds: list[tuple[str, str]] = []
        self.volumes: dict[str, DockerVolume] = {}
        # It has the image's environment.
        self._environment = {}

    def _configure(self, options: NodeOptions) -> None:
        self.compose, self.compose_name = options.compose, options.compose_name
        self.image = options.image or self.image
        self.binds = list(options.binds)
        self.volumes = {volume[0]: DockerVolume(*volume) for volume in options.volumes}
        super()._configure(options)

    def net_cmd(self, args: str, wait: bool = True, shell: bool = False) -> str:
        """Runs one of the host's programs in its network namespace."""
        return self.host_cmd(self.create_net_cmd(args, shell), wait=wait)

    def create_net_cmd(self, args: str, shell: bool = False) -> str:
        """A command for the host that runs `args` in its network namespace."""
        command = shlex.join(["bash", "-c", args]) if shell else args
        return f"nsenter -t {self.pid} -n -- {command}"

    def mount(self, src_path: object, target_path: object) -> None:
        """Is refused."""
        refuse(f"mount on a {type(self).__name__}", "use the option `binds`")

    def _claim_dirs(self, paths: Iterable[Path]) -> bool:
        # All of its files are its own already.
        return False

    def _write(self, path: Path, data: bytes, mode: int) -> None:
        self._write_inside(path, data, mode)

    def _keys(self, is_saved: bool) -> Keys:
        binds: list[Keys] = [
            {"source": os.path.abspath(own), "path": str(path)} for own, path in self.binds
        ]
        # CORE's options have no place for one that is read-only, so a file's are kept apart.
        binds += self._kept.get("binds", [])
        volumes = []
        for volume in map(asdict, self.volumes.values()):
            source, path = str(volume.pop("src")), str(volume.pop("dst"))
            # Docker takes a path in place of a volume's name for a bind.
            if os.path.isabs(source):
                binds.append({"source": source, "path": path})
            else:
                volumes.append({"name": source, "path": path, **volume})
        own: Keys = {"type": self._engine, "image": self.image, "binds": binds, "volumes": volumes}
        if self.compose:
            own["compose"] = os.path.abspath(os.path.expandvars(self.compose))
            own["compose_name"] = self.compose_name
        return super()._keys(is_saved) | own
