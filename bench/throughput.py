"""One TCP flow over Ferrocore's links, against a bare veth pair."""

from pathlib import Path
from statistics import median

from harness import in_node, run, session, table, tcp_goodput, using

SECONDS = 3
DELAYED = "{ends: [a, b], delay: 1ms}"
# The usual limit on a send buffer, 4 MB, allows 16 Gbit/s at most over a round trip of 2 ms.
LARGE_BUFFERS = "{sysctl: {net.ipv4.tcp_wmem: 4096 16384 33554432}}"
LINKS = {
    "Clean, node to node": "{ends: [a, b]}",
    "Clean, through a switch": "{ends: [a, s]}, {ends: [s, b]}",
    "1 ms each way, user-space engine": DELAYED,
}


def bare_veth() -> float:
    """Two namespaces and one veth pair, with nothing of Ferrocore's."""
    for name in "ab":
        run("ip", "netns", "add", name)
    run("ip", "-n", "a", "link", "add", "eth0", "type", "veth", "peer", "eth0", "netns", "b")
    for number, name in enumerate("ab", 1):
        run("ip", "-n", name, "address", "add", f"10.0.0.{number}/24", "dev", "eth0")
        run("ip", "-n", name, "link", "set", "eth0", "up")
    client, server = (["ip", "netns", "exec", name] for name in "ab")
    goodput = tcp_goodput(client, server, "10.0.0.2", SECONDS)
    run("ip", "-all", "netns", "delete")
    return goodput


def ferrocore(links: str, sender: str = "") -> float:
    """The same flow in a session."""
    with session(f"a: {sender}, b: , s: {{type: switch}}", links):
        return tcp_goodput(in_node("a"), in_node("b"), "10.0.0.2", SECONDS)


def one_round(earlier: Path | None) -> dict[str, float]:
    """Each kind of link in turn."""
    results = {"Bare veth pair": bare_veth()} | {
        name: ferrocore(own) for name, own in LINKS.items()
    }
    results["The same, with a send buffer of 32 MB"] = ferrocore(DELAYED, LARGE_BUFFERS)
    if earlier:
        with using(earlier):
            results["1 ms each way, earlier build"] = ferrocore(DELAYED)
    return results


def main(rounds: int, earlier: Path | None) -> None:
    """Take turns, and print medians and their ratios."""
    results = [one_round(earlier) for _ in range(rounds)]
    medians = {name: median(own[name] for own in results) for name in results[0]}
    rows = [
        [name, f"{goodput / 1e9:.1f} Gbit/s", f"{goodput / medians['Bare veth pair']:.2f}"]
        for name, goodput in medians.items()
    ]
    table([f"Link, median of {rounds}", "TCP", "Ratio"], rows)
