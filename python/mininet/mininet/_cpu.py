"""A host with a share of the machine's CPU time."""

from __future__ import annotations

import contextlib
import os
from typing import Any

from ._errors import NotOffered
from ._node import Host
from .log import info
from .util import numCores

_CGROUPS = "/sys/fs/cgroup"
# What a scenario's `limits` can say: the period in microseconds, and the least share of a core.
_USUAL_PERIOD = 100_000
_LEAST_CORES = 0.01
# The kernel's least quota, in microseconds.
_LEAST_QUOTA = 1000


def _cpu_group(pid: int) -> str:
    """The folder of the control group that limits a process's CPU time."""
    with open(f"/proc/{pid}/cgroup") as file:
        groups = dict(line.rstrip("\n").split(":", 2)[1:] for line in file)
    for controllers, path in groups.items():
        if "cpu" in controllers.split(","):
            # A container may have its own group mounted as the top.
            places = [f"{_CGROUPS}/cpu{path}", "/".join([_CGROUPS, "cpu", *path.split("/")[-2:]])]
            return next(filter(os.path.isdir, places), places[0])
    return _CGROUPS + groups[""]


def _write(path: str, value: object) -> None:
    with open(path, "w") as file:
        file.write(str(value))


class CPULimitedHost(Host):
    """`cpu` is its fraction of all cores, counted over `period_us`. `cores` are those it may use.

    The limit is the `limits` of its Ferrocore node, whose control group its processes join.
    """

    def __init__(self, name: str, sched: str = "cfs", **params: Any) -> None:
        self._check_scheduler(sched)
        self.sched = sched
        self.period_us = params.get("period_us", _USUAL_PERIOD)
        self._is_limited = False
        self._group: str | None = None
        self._cores: str | None = None
        super().__init__(name, **params)

    def config(self, cpu: float = -1, cores: Any = None, **params: Any) -> dict[str, Any]:  # type: ignore[override]
        results = super().config(**params)
        self.setParam(results, "setCPUFrac", cpu=cpu)
        self.setParam(results, "setCPUs", cores=[cores] if isinstance(cores, list) else cores)
        return results

    def setCPUFrac(self, f: float = -1, sched: str | None = None) -> None:
        """Limits it to the fraction `f` of all cores. A negative one lifts the limit."""
        self._check_scheduler(sched or self.sched)
        if f < 0:
            self.unlimit()
            return
        if f == 0:
            raise ValueError(f"{self.name} cannot have a CPU fraction of 0; -1 means no limit")
        if not self.inNamespace:
            raise NotOffered(f"a CPU limit on {self.name}", "inNamespace=True")
        cores = f * numCores()
        period = max(self.period_us, round(_LEAST_QUOTA / cores))
        quota = max(round(period * cores), _LEAST_QUOTA)
        self._is_limited = True
        self._session.change_namespace(self._namespace, limits={"cpu": max(cores, _LEAST_CORES)})
        self._session.later(lambda: self._apply_limit(quota, period))
        info(f"(cfs {quota}/{period}us) ")

    def unlimit(self) -> None:
        if self._is_limited and self._namespace.pid is not None:
            self._session.change_namespace(self._namespace, limits=None)
            self._is_limited = False
            self._session.sync()

    def setCPUs(self, cores: Any, mems: Any = 0) -> None:
        """Keeps its processes on some cores: a number, a list, or a text such as `0-2,5`."""
        if mems not in (0, "0"):
            raise NotOffered("setCPUs(mems=...)", "`numactl` in the host's commands")
        self._cores = ",".join(map(str, cores)) if isinstance(cores, list) else str(cores)
        for pid in self._namespace.processes() if self._namespace.pid else []:
            self._namespace.run(["taskset", "--all-tasks", "-pc", self._cores, str(pid)])

    def cgroupGet(self, param: str, resource: str = "cpu") -> str:
        with open(self._group_file(resource, param)) as file:
            return file.read().strip()

    def cgroupSet(self, param: str, value: Any, resource: str = "cpu") -> str:
        _write(self._group_file(resource, param), value)
        return self.cgroupGet(param, resource)

    def cleanup(self) -> None:
        # A control group can be removed only once it is empty.
        if self._group is not None and self._namespace.pid is not None:
            with open(f"{self._group}/cgroup.procs") as file:
                self._move(set(map(int, file)) - {self._namespace.pid}, _cpu_group(os.getpid()))
        super().cleanup()

    @staticmethod
    def _check_scheduler(sched: str) -> None:
        if sched != "cfs":
            raise NotOffered(f"the scheduler {sched!r}", "sched='cfs'")

    def _apply_limit(self, quota: int, period: int) -> None:
        group = self._group = _cpu_group(self._namespace.pid or 0)
        if os.path.exists(f"{group}/cpu.max"):
            _write(f"{group}/cpu.max", f"{quota} {period}")
        else:
            _write(f"{group}/cpu.cfs_quota_us", -1)
            _write(f"{group}/cpu.cfs_period_us", period)
            _write(f"{group}/cpu.cfs_quota_us", quota)
        self._move(set(self._namespace.processes()), group)

    @staticmethod
    def _move(pids: set[int], group: str) -> None:
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                _write(f"{group}/cgroup.procs", pid)

    def _group_file(self, resource: str, param: str) -> str:
        self._session.sync()
        path = f"{self._group}/{resource}.{param}"
        if self._group is None or not os.path.exists(path):
            raise NotOffered(f"{resource}.{param} on {self.name}", "setCPUFrac and setCPUs")
        return path

    def _wrap(self, argv: list[str]) -> list[str]:
        if self._cores is not None:
            argv = ["taskset", "-c", self._cores, *argv]
        if self._group is not None:
            join = 'echo $$ >"$0" && exec "$@"'
            argv = ["sh", "-c", join, f"{self._group}/cgroup.procs", *argv]
        return argv
