"""Recordings and sweeps, which corectl carries out."""

from __future__ import annotations

import contextlib
import csv
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from . import _paths
from ._errors import Error, InvalidScenario
from ._http import to_json
from ._private import corectl
from ._scenario import Source, spelled

if TYPE_CHECKING:
    from . import views

Folder = Union[str, "os.PathLike[str]"]
Row = dict[str, Any]

_BAD_INPUT = 2
# The columns whose cells stay text even if they look like numbers.
_TEXT = {"flow", "from", "to", "node", "network", "a", "b", "name", "what", "detail", "error"}


class Results:
    """The folder of a recording or a sweep. Each table is a list of dicts, which pandas takes."""

    def __init__(self, folder: Folder) -> None:
        self.folder = Path(folder).absolute()
        self.report = self.folder / "report.html"
        if not (self.folder / "results.csv").exists():
            raise Error(f"{self.folder} has no results.csv")

    @property
    def runs(self) -> list[Row]:
        """The rows of results.csv."""
        return _rows(self.folder / "results.csv")

    @property
    def summary(self) -> list[Row]:
        """The mean and its confidence interval, for each metric of each combination."""
        return _rows(self.folder / "summary.csv")

    @property
    def passed(self) -> bool:
        """Whether every run has passed."""
        return all(run["passed"] for run in self.runs)

    @property
    def moved(self) -> list[Row]:
        """The results that differ from those of the sweep which this one repeats."""
        path = self.folder / "comparison.csv"
        if not path.exists():
            raise Error(f"{self.folder} does not repeat another sweep")
        return [row for row in _rows(path) if row["moved"]]

    def series(self, table: views.Table, run: int = 1) -> list[Row]:
        """The rows of one run's time series, such as `series("flows")`."""
        return _rows(self._recording(run) / f"{table}.csv")

    def details(self, run: int = 1) -> dict[str, Any]:
        """What the run's run.json has: its checks, flows, lateness and machine."""
        return dict(json.loads((self._recording(run) / "run.json").read_bytes()))

    def __repr__(self) -> str:
        return f"<Results in {self.folder}>"

    def _recording(self, run: int) -> Path:
        is_single = run == 1 and (self.folder / "run.json").exists()
        return self.folder if is_single else self.folder / "runs" / f"{run:03}"


def record(
    scenario: Source,
    folder: Folder,
    parameters: Mapping[str, object] | None = None,
    *,
    seed: int | None = None,
    skip_missing: bool = False,
) -> Results:
    """Runs a scenario to its end, and records it in a new folder. A failed check raises nothing."""
    settings = [f"--set={name}={spelled(value)}" for name, value in (parameters or {}).items()]
    flags = _flags(record=os.fspath(folder), seed=seed, skip_missing=skip_missing)
    with _as_file(scenario) as file:
        # --json makes it refuse a scenario that would never end.
        _, messages = _run(["run", file, "--json", *flags, *settings])
    if not (Path(folder) / "results.csv").exists():
        raise Error(messages)
    return Results(folder)


def sweep(
    scenario: Source,
    folder: Folder,
    values: Mapping[str, object] | None = None,
    *,
    repeat: int = 1,
    seed: int | None = None,
    jobs: int | None = None,
    tolerance: str | None = None,
    cluster: bool = False,
    skip_missing: bool = False,
) -> Results:
    """Runs every combination of `values`, such as `{"delay": ["5ms", "20ms"]}`.

    The same call goes on with a sweep that was interrupted. A failed run raises nothing.
    """
    settings = [f"--set={name}={_listed(own)}" for name, own in (values or {}).items()]
    flags = _flags(output=os.fspath(folder), repeat=repeat, seed=seed, skip_missing=skip_missing)
    with _as_file(scenario) as file:
        return _sweep([file, *flags, *settings], jobs, tolerance, cluster)


def sweep_again(
    original: Folder,
    folder: Folder | None = None,
    *,
    jobs: int | None = None,
    tolerance: str | None = None,
    cluster: bool = False,
) -> Results:
    """Repeats the sweep in `original`. The results' `moved` says what has changed."""
    flags = _flags(again=os.fspath(original), output=folder and os.fspath(folder))
    return _sweep(flags, jobs, tolerance, cluster)


def _sweep(arguments: list[str], jobs: int | None, tolerance: str | None, cluster: bool) -> Results:
    flags = _flags(jobs=jobs, tolerance=tolerance, cluster=cluster)
    output, messages = _run(["sweep", "--json", *arguments, *flags])
    if not output:
        raise Error(messages)
    return Results(json.loads(output)["folder"])


def _flags(**values: object) -> list[str]:
    given = {key: own for key, own in values.items() if own is not None and own is not False}
    return [
        f"--{key.replace('_', '-')}" + ("" if own is True else f"={own}")
        for key, own in given.items()
    ]


def _listed(values: object) -> str:
    items = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    texts = [spelled(item).replace("\\", "\\\\").replace(",", "\\,") for item in items]
    if not texts:
        raise ValueError("each parameter of a sweep needs at least one value")
    return ",".join(texts)


@contextlib.contextmanager
def _as_file(scenario: Source) -> Iterator[str]:
    if not isinstance(scenario, Mapping):
        yield os.path.abspath(scenario)
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.json")
        file.write_bytes(to_json(_paths.anchor({"version": 1, **scenario})))
        yield str(file)


def _run(arguments: list[str]) -> tuple[str, str]:
    """Gives corectl's output and its last messages, all of which also go to standard error."""
    messages: list[str] = []
    with tempfile.TemporaryFile("w+") as output:
        with corectl(arguments, stdout=output, stderr=subprocess.PIPE, text=True) as process:
            try:
                for line in process.stderr or []:
                    sys.stderr.write(line)
                    messages = [*messages[-30:], line]
            except BaseException:
                process.terminate()
                process.communicate()
                raise
        said = "".join(messages).strip()
        if process.returncode == _BAD_INPUT:
            raise InvalidScenario(said)
        output.seek(0)
        return output.read(), said


def _value(column: str, cell: str) -> object:
    if cell == "" or column in _TEXT:
        return cell or None
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(cell)
    return {"TRUE": True, "FALSE": False}.get(cell, cell)


def _rows(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return [{key: _value(key, own) for key, own in row.items()} for row in csv.DictReader(file)]
