"""The exceptions."""

import subprocess


class CoreError(Exception):
    """A call was refused, or has failed."""


class CoreCommandError(subprocess.CalledProcessError):
    """A command could not be run, or has exited with a status other than 0."""

    def __str__(self) -> str:
        return (
            f"`{self.cmd}` exited with status {self.returncode}\n"
            f"stdout: {self.output}\nstderr: {self.stderr}"
        )


class CoreConfigError(Exception):
    """A setting's default does not suit its type."""


class CoreServiceError(Exception):
    """There is no such service."""


class CoreServiceBootError(Exception):
    """A service did not start."""


class CoreXmlError(CoreError):
    """A scenario file cannot be read."""
