"""802.11 against Bianchi's model and against ns-3, and the most moving radios that keep time."""

import math
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from harness import in_node, run, started, table
from radio_flows import Paths, in_model, network, through_nodes
from radio_plots import Line, plot

STATIONS = [5, 10, 20, 50]
# Mbit/s with an EIFS and with a DIFS after each collision, from ns-3's wifi-bianchi example.
BIANCHI = {
    ("b", 11): [(6.38, 6.47), (6.03, 6.18), (5.58, 5.78), (4.91, 5.17)],
    ("a", 6): [(4.69, 4.71), (4.32, 4.35), (3.96, 3.99), (3.47, 3.51)],
    ("a", 54): [(29.29, 29.83), (27.38, 28.15), (25.33, 26.29), (22.42, 23.56)],
}
# ns-3's defaults.
LIKE_NS3 = {"power": "16.0206dBm", "sensitivity": "-82dBm"}
PROPAGATION = {"exponent": 3, "reference_loss": "46.6777dB"}
NO_RTS = 65535
FORWARDING_US = 50


def deviation(value: float, reference: float) -> str:
    """A value, and how far it is from the reference."""
    return f"{value:.2f} ({value / reference - 1:+.1%})"


def bianchi(plots: Path | None) -> None:
    """Each station sends to the next. As Bianchi assumes, no frame is ever given up."""
    rows, panels = [], {}
    for (standard, rate), ranges in BIANCHI.items():
        middles, model, real = [sum(own) / 2 for own in ranges], [], []
        for count, middle in zip(STATIONS, middles, strict=True):
            air = {"standard": standard, "rate": f"{rate}Mbit"}
            ring = [[node, (node + 1) % count] for node in range(count)]
            usual = sum(in_model(network(air, [{}] * count), ring, 60))
            scenario = network({**air, "radio": {"retries": 1000}}, [{}] * count)
            model.append(sum(in_model(scenario, ring, 60)))
            real.append(sum(through_nodes(scenario, ring, 15, 3 * middle / count)))
            figures = [deviation(own, middle) for own in (model[-1], real[-1], usual)]
            rows.append([f"802.11{standard}, {rate} Mbit/s", str(count), f"{middle:.2f}", *figures])
        panels[f"802.11{standard} at {rate} Mbit/s"] = lines(
            "Bianchi", STATIONS, middles, model, real
        )
    table(["", "Stations", "Bianchi", "Pure model", "Real UDP", "Pure model, 6 retries"], rows)
    plot(plots, "bianchi", "Stations", panels)


def lines(peer: str, xs: list[int], *figures: list[float]) -> list[Line]:
    """The reference, and ours in both forms."""
    names = [peer, "Pure model", "Real UDP"]
    return [Line(name, xs, own) for name, own in zip(names, figures, strict=True)]


def in_ns3(
    standard: str, nodes: list[tuple[float, int]], paths: Paths, rts: int, forwarding_us: int = 0
) -> list[float]:
    """Each flow's Mbit/s in ns-3. A node is its x and its rate."""
    mode = "OfdmRate{}Mbps" if standard == "a" else "DsssRate{}Mbps"
    words = [standard, rts, forwarding_us, 60, len(nodes)]
    words += [f"{x} {mode.format(rate)}" for x, rate in nodes]
    words += [own for path in paths for own in (len(path), *path)]
    text = " ".join(map(str, words))
    peer = subprocess.run(
        ["/run/radio_peer"], input=text, stdout=subprocess.PIPE, text=True, check=True
    )
    return list(map(float, peer.stdout.split()))


def compare(
    standard: str, nodes: list[tuple[float, int]], paths: Paths, rts: int = NO_RTS
) -> list[list[float]]:
    """Each flow's Mbit/s in ns-3, the pure model and real nodes."""
    air = {
        "standard": standard,
        "propagation": PROPAGATION,
        "radio": {**LIKE_NS3, "rts_threshold": rts},
    }
    radios = [{"position": [x, 0], "radio": {"rate": f"{rate}Mbit"}} for x, rate in nodes]
    scenario = network(air, radios)
    real = through_nodes(scenario, paths, 15, max(rate for _, rate in nodes))
    return [in_ns3(standard, nodes, paths, rts), in_model(scenario, paths, 60), real]


def ns3(plots: Path | None) -> None:
    """The same ad hoc scenarios in both."""
    libraries = [f"-lns3-{name}" for name in ("core", "network", "mobility", "wifi", "propagation")]
    run(
        "g++",
        "-std=c++17",
        "-O1",
        "-Wall",
        "-o",
        "/run/radio_peer",
        "bench/radio_peer.cc",
        *libraries,
    )
    found: dict[str, list[float]] = {}
    to_the_middle = [[0, 1], [2, 1]]
    for rate in (6, 12):
        hidden = [(0.0, rate), (45.0, rate), (90.0, rate)]
        plain, with_rts = (
            list(map(sum, compare("a", hidden, to_the_middle, rts))) for rts in (NO_RTS, 0)
        )
        found[f"Hidden terminals at {rate} Mbit/s"] = plain
        found[f"The same with RTS/CTS, at {rate}"] = with_rts
        found[f"The gain from RTS/CTS at {rate}, as a factor"] = [
            b / a for a, b in zip(plain, with_rts, strict=True)
        ]
    for standard, fast, slow in [("b", 11, 1), ("a", 54, 6)]:
        flows = compare(standard, [(0, fast), (5, fast), (10, slow)], to_the_middle)
        found[f"A station at {fast} Mbit/s beside one at {slow}"] = [own[0] for own in flows]
        found[f"The station at {slow} Mbit/s"] = [own[1] for own in flows]
    rows = [
        [name, f"{peer:.2f}", *(deviation(own, peer) for own in ours)]
        for name, (peer, *ours) in found.items()
    ]
    table(["Mbit/s", "ns-3", "Pure model", "Real UDP"], rows)
    chain(plots)


def chain(plots: Path | None) -> None:
    """A real node takes time to forward a frame, so ns-3 is also run with such a time."""
    hops, rows, figures = list(range(1, 9)), [], []
    for count in hops:
        nodes, paths = [(40.0 * node, 6) for node in range(count + 1)], [list(range(count + 1))]
        peer, model, real = (flows[0] for flows in compare("a", nodes, paths))
        slower = in_ns3("a", nodes, paths, NO_RTS, FORWARDING_US)[0]
        ours = [deviation(model, peer), deviation(real, peer)]
        rows.append(
            [str(count), f"{peer:.2f}", *ours, f"{slower:.2f}", f"{real / slower - 1:+.1%}"]
        )
        figures.append([peer, model, real, slower])
    slower_name = f"ns-3, forwarding in {FORWARDING_US} µs"
    table(["Hops", "ns-3", "Pure model", "Real UDP", slower_name, "Real UDP against that"], rows)
    *usual, slowed = map(list, zip(*figures, strict=True))
    curves = [*lines("ns-3", hops, *usual), Line(slower_name, hops, slowed)]
    plot(plots, "chain", "Hops", {"802.11a at 6 Mbit/s, 40 m apart": curves})


def busy_share(measure: Callable[[], object]) -> float:
    """The share of all CPUs' time that is used during a call."""

    def ticks() -> tuple[int, int]:
        counts = list(map(int, Path("/proc/stat").read_text().split()[1:9]))
        return sum(counts) - counts[3] - counts[4], sum(counts)

    busy, total = ticks()
    measure()
    return (ticks()[0] - busy) / (ticks()[1] - total)


def answers(node: int, other: int) -> bool:
    """Whether a ping from one node to another gets a reply within two seconds."""
    ping = in_node(f"n{node}", "ping", "-4", "-c", "1", "-i", "0.3", "-w", "2", f"n{other}")
    return subprocess.run(ping, capture_output=True, check=False).returncode == 0


def scale(counts: list[int]) -> None:
    """Routers that run OLSR walk for 60 s. Each has about twelve neighbours."""
    rows = []
    for count in counts:
        side = 280 * math.sqrt(count * math.pi / 12)
        scenario = network({}, [{"type": "mdr", "services": ["OLSR", "IPForward"]}] * count)
        walk = {"random_waypoint": {"area": [side, side], "speed": [1, 5]}}
        with started({**scenario, "routing": "none", "mobility": [walk]}) as api:
            time.sleep(30)
            cpu = busy_share(lambda: time.sleep(30))
            late, lag = api.call("lateness")[0], api.call("clock")[0]["mobility_lag"]
            use = [radio["channel_use"] for radio in api.call("contacts")[0]["radios"]]
            reached = sum(answers(node, count - 1 - node) for node in range(20))
        figures = [f"{late['median_ms']:.2f}", f"{late['p99_ms']:.2f}", f"{lag['median_ms']:.1f}"]
        rows.append(
            [str(count), *figures, f"{cpu:.0%}", f"{sum(use) / count:.0%}", f"{reached} of 20"]
        )
    heading = ["Radios", "Frames late, median ms", "99th percentile", "Moves late, median ms"]
    table([*heading, "CPU", "Channel use", "Pairs that ping"], rows)


def main(parts: list[str], counts: list[int], plots: Path | None) -> None:
    """Print a table for each part."""
    if "bianchi" in parts:
        bianchi(plots)
    if "ns3" in parts:
        ns3(plots)
    if "scale" in parts:
        scale(counts)
