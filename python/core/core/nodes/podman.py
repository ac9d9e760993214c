"""Nodes that have the files of a Podman image."""

from dataclasses import dataclass

from core.nodes.docker import DockerNode, DockerOptions


@dataclass
class PodmanOptions(DockerOptions):
    """What a new PodmanNode is like."""


class PodmanNode(DockerNode):
    """It runs on the image's files. Podman does not see it as a container."""

    _engine = "podman"
    _options_class = PodmanOptions
