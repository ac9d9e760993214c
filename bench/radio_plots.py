"""The plots of the radio benchmark. They need python3-matplotlib."""

from pathlib import Path
from typing import NamedTuple

# The first line is the reference. Each differs in its marks too, and not only in its colour.
STYLES: list[dict[str, object]] = [
    {"color": "#666666", "linestyle": "-"},
    {"color": "#0072b2", "linestyle": "none", "marker": "o", "fillstyle": "none", "markersize": 9},
    {"color": "#d55e00", "linestyle": "none", "marker": "x"},
    {"color": "#d55e00", "linestyle": "--"},
]


class Line(NamedTuple):
    """Throughputs, by what they depend on."""

    name: str
    xs: list[int]
    megabits: list[float]


def plot(folder: Path | None, name: str, x_label: str, panels: dict[str, list[Line]]) -> None:
    """Write the panels side by side to radio-NAME.svg, if there is a folder for that."""
    if folder is None:
        return
    from matplotlib import figure, rcParams

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": name})
    page = figure.Figure(figsize=(1.8 + 2.8 * len(panels), 3.2), layout="constrained")
    row = page.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, lines) in zip(row, panels.items(), strict=True):
        for line, style in zip(lines, STYLES, strict=False):
            axes.plot(line.xs, line.megabits, label=line.name, **style)
        top = 1.1 * max(lines[0].megabits)
        axes.set(
            title=title,
            xlabel=x_label,
            xticks=lines[0].xs,
            ylabel="Throughput (Mbit/s)",
            ylim=(0, top),
        )
        axes.grid(alpha=0.25)
    row[0].legend()
    page.savefig(folder / f"radio-{name}.svg", metadata={"Date": None, "Creator": None})
