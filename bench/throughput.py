"""One TCP flow over Ferrocore's links, against a bare veth pair."""

from statistics import median

from harness import in_node, run, session, table, tcp_goodput

SECONDS = 3
LINKS = {
    "Clean, node to node": "{ends: [a, b]}",
    "Clean, through a switch": "{ends: [a, s]}, {ends: [s, b]}",
    "1 ms each way, user-space engine": "{ends: [a, b], delay: 1ms}",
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


def ferrocore(links: str) -> float:
    """The same flow in a session."""
    with session("a: , b: , s: {type: switch}", links):
        return tcp_goodput(in_node("a"), in_node("b"), "10.0.0.2", SECONDS)


def main(rounds: int) -> None:
    """Take turns, and print medians and their ratios."""
    results = [[bare_veth(), *map(ferrocore, LINKS.values())] for _ in range(rounds)]
    medians = [median(column) for column in zip(*results, strict=True)]
    rows = [
        [name, f"{goodput / 1e9:.1f} Gbit/s", f"{goodput / medians[0]:.2f}"]
        for name, goodput in zip(["Bare veth pair", *LINKS], medians, strict=True)
    ]
    table([f"Link, median of {rounds}", "TCP", "Ratio"], rows)
