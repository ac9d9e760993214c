"""An interface with a rate, a delay and loss.

It gets the same qdiscs under the same handles as on Mininet, so that scripts can read and change
them with `tc`. On a kernel without netem, Ferrocore's link applies the delay and the loss, and a
plain queue stands in netem's place.
"""

from __future__ import annotations

import re
from typing import Any

from . import _session, _wiring
from ._errors import NotOffered
from ._interface import Intf
from .log import error, info

_RED = "red limit 1000000 min 30000 max 35000 avpkt 1500 burst 20 bandwidth {}mbit probability 1"
# The queue that netem has by default, in packets.
_NETEM_LIMIT = 1000
_TIME = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)(s|secs?|ms|msecs?|us|usecs?|)\s*", re.I)
_MICROSECONDS = {"s": 1e6, "m": 1e3, "u": 1.0, "": 1.0}


def _time(text: object) -> str:
    """A time as `tc` reads it, where a bare number is microseconds, as a scenario writes it."""
    found = _TIME.fullmatch(str(text))
    if found is None:
        raise ValueError(f"{text!r} is not a time such as '5ms'")
    return f"{round(float(found[1]) * _MICROSECONDS[found[2][:1].lower()])}us"


class TCIntf(Intf):
    """An interface that shapes what it sends. See `config` for its options."""

    bwParamMax = 1000
    """The highest `bw`. A higher one is reported, and the rate is not limited."""
    _has_qdiscs = False
    _offloads = {"gro": False, "tx": True, "rx": True}

    def config(  # type: ignore[override]
        self,
        bw: float | None = None,
        delay: Any = None,
        jitter: Any = None,
        loss: float | None = None,
        gro: bool = False,
        txo: bool = True,
        rxo: bool = True,
        speedup: float = 0,
        use_hfsc: bool = False,
        use_tbf: bool = False,
        latency_ms: float | None = None,
        enable_ecn: bool = False,
        enable_red: bool = False,
        max_queue_size: int | None = None,
        **params: Any,
    ) -> dict[str, Any] | None:
        """Replaces all of its shaping, unless none is given.

        `bw` is in Mbit/s, `loss` in percent, and `max_queue_size` in packets. `gro`, `txo` and
        `rxo` are offloads. `speedup` is the rate for nodes whose name starts with s.
        """
        session = _session.current()
        session.allow_options(self._end)
        gro = not params.pop("disable_gro", not gro)
        results = super().config(**params)
        self._set_offloads(gro=gro, tx=txo, rx=rxo)
        if bw is None and not delay and not loss and max_queue_size is None:
            return None

        commands, parent = self.bwCmds(
            bw=bw,
            speedup=speedup,
            use_hfsc=use_hfsc,
            use_tbf=use_tbf,
            latency_ms=latency_ms,
            enable_ecn=enable_ecn,
            enable_red=enable_red,
        )
        netem, parent = self.delayCmds(
            parent=parent, delay=delay, jitter=jitter, loss=loss, max_queue_size=max_queue_size
        )
        if not session.has_netem:
            netem = self._without_netem(netem)
        summary = [
            f"{bw:.2f}Mbit" if bw is not None else "",
            f"{delay} delay" if delay is not None else "",
            f"{jitter} jitter" if jitter is not None else "",
            f"{loss:.5f}% loss" if loss is not None else "",
            "ECN" if enable_ecn else "RED" if enable_red else "",
        ]
        info(f"({' '.join(filter(None, summary))}) ")
        return {**results, "tcoutputs": self._replace_qdiscs(commands + netem), "parent": parent}

    def bwCmds(
        self,
        bw: float | None = None,
        speedup: float = 0,
        use_hfsc: bool = False,
        use_tbf: bool = False,
        latency_ms: float | None = None,
        enable_ecn: bool = False,
        enable_red: bool = False,
    ) -> tuple[list[str], str]:
        """The commands for `tc` that limit the rate, and the parent of the next qdisc."""
        if bw is None:
            return [], " root "
        if not 0 <= bw <= self.bwParamMax:
            error(f"*** {self.name} has no rate limit: bw={bw} is not in 0..{self.bwParamMax}\n")
            return [], " root "
        rate = f"{speedup if speedup > 0 and self.node.name.startswith('s') else bw:f}"
        if use_hfsc:
            qdisc, limit = "hfsc default 1", f"hfsc sc rate {rate}Mbit ul rate {rate}Mbit"
        elif use_tbf:
            latency = 120 / float(rate) if latency_ms is None else latency_ms
            qdisc, limit = f"tbf rate {rate}Mbit burst 15000 latency {latency:f}ms", ""
        else:
            qdisc, limit = "htb default 1", f"htb rate {rate}Mbit burst 15k"
        commands = [f"%s qdisc add dev %s root handle 5: {qdisc}"]
        if limit:
            commands.append(f"%s class add dev %s parent 5: classid 5:1 {limit}")
        if not (enable_ecn or enable_red):
            return commands, " parent 5:1 "
        red = _RED.format(rate) + (" ecn" if enable_ecn else "")
        return [*commands, f"%s qdisc add dev %s parent 5:1 handle 6: {red}"], " parent 6: "

    @staticmethod
    def delayCmds(
        parent: str,
        delay: Any = None,
        jitter: Any = None,
        loss: float | None = None,
        max_queue_size: int | None = None,
    ) -> tuple[list[str], str]:
        """The command that adds netem under `parent`, if it is needed, and the next parent."""
        if loss and not 0 <= loss <= 100:
            raise ValueError(f"loss={loss} is not a percentage")
        words = []
        if delay is not None or jitter is not None:
            words += ["delay", str(delay or 0), *([] if jitter is None else [str(jitter)])]
        if loss:
            words += ["loss", f"{loss:.5f}"]
        if max_queue_size is not None:
            words += ["limit", str(int(max_queue_size))]
        if not words:
            return [], parent
        netem = " ".join(words).replace("%", "%%")
        return [f"%s qdisc add dev %s {parent} handle 10: netem {netem}"], " parent 10:1 "

    def tc(self, cmd: str, tc: str = "tc") -> Any:
        """Runs a command in which the first %s is `tc` and the second is this interface."""
        return self.cmd(cmd % (tc, self))

    def _set_offloads(self, **wanted: bool) -> None:
        namespace, name = self._namespace, self.name
        changed = dict(wanted.items() - self._offloads.items())
        self._offloads = wanted
        for offload in changed:
            _wiring.change(
                f"set the {offload} offload of {name}",
                lambda own=offload: namespace.interfaces.set_offload(name, own, wanted[own]),
            )

    def _without_netem(self, commands: list[str]) -> list[str]:
        """Gives the link what `commands` ask of netem, and gives the commands that remain."""
        options: dict[str, Any] = {}
        remaining = []
        for command in commands:
            head, netem, arguments = command.partition(" netem ")
            if netem:
                options, limit = self._link_options(arguments)
            remaining.append(f"{head} pfifo limit {limit}" if netem else command)
        if self._end is not None and not self._end.wire.is_direct:
            _session.current().impair(self._end, options)
        elif options:
            raise NotOffered(
                f"delay or loss on {self.name} on a kernel without netem", "a link made as a TCLink"
            )
        return remaining

    def _link_options(self, arguments: str) -> tuple[dict[str, Any], int]:
        """The options of a scenario's link that do what netem would, and netem's limit."""
        found = re.fullmatch(
            r"(?:delay (\S+) (?:([\d.]\S*) )?)?(?:loss (\S+?)%* )?(?:limit (\d+) )?",
            " ".join(arguments.split()) + " ",
        )
        if found is None:
            raise NotOffered(
                f"`netem {arguments}` on a kernel without netem", "delay, jitter and loss alone"
            )
        delay, jitter, loss, limit = found.groups()
        options: dict[str, Any] = {"delay": _time(delay or 0), "loss": f"{loss or 0}%"}
        if jitter and _time(jitter) != "0us":
            options.update(jitter=_time(jitter), keep_order=False)
        unused = {"delay": "0us", "loss": "0%"}.items()
        return dict(sorted(options.items() - unused)), int(limit or _NETEM_LIMIT)

    def _replace_qdiscs(self, commands: list[str]) -> list[str]:
        """Gives a list that has tc's complaints once it has run."""
        namespace, name = self._namespace, self.name
        lines = [command % ("", name) for command in commands]
        if self._end is None or self._end.wire.is_built or self._has_qdiscs:
            # A plain deletion would fail if it has none.
            lines[:0] = [f"qdisc replace dev {name} root pfifo", f"qdisc del dev {name} root"]
        self._has_qdiscs = True
        complaints: list[str] = []

        def run() -> None:
            result = namespace.run(["tc", "-force", "-batch", "-"], "\n".join([*lines, ""]))
            if result.returncode != 0:
                complaints.append(result.stdout)
                error(f"*** {name} is not shaped as asked, since tc says: {result.stdout}")

        _session.current().later(run)
        return complaints
