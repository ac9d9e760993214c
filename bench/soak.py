"""Random calls over every API, while nodes, fabrics and the daemon are stopped and killed."""

import os
import random
import signal
import statistics
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from harness import memory, table, wait_for
from soak_calls import DisconnectedError, RefusedError, grpc_modules, rest
from soak_client import CLIENTS, Client, ring

SESSIONS = 20
LOG = Path("/run/daemon.log")
# The daemon lets a thread go when it has been idle for 10 s.
IDLE = 11
# What may be gained between the middle and the end: descriptors, threads, and a share of memory.
SLACK = (4, 2, 0.2)


class Faults:
    """Runs the daemon, and does harm to it and to its sessions' processes."""

    def __init__(self, seed: int) -> None:
        """Start the daemon."""
        self.random = random.Random(seed)
        self.counts: Counter[str] = Counter()
        self.start_daemon()

    def start_daemon(self) -> None:
        """Start a daemon, and wait until it has adopted the sessions."""

        def answers() -> bool:
            with suppress(DisconnectedError):
                return bool(rest("GET", "daemon"))
            return False

        with LOG.open("a") as log:
            self.daemon = subprocess.Popen(["core-daemon"], stderr=log)
        wait_for("the daemon answers", answers)

    def run_until(self, deadline: float, sessions: list[int], kills_daemon: bool) -> None:
        """Cause one fault after another."""
        victims = ["node", "node", "fabric", "fabric", "daemon"]
        faults = [(victim, how) for victim in victims for how in (signal.SIGSTOP, signal.SIGKILL)]
        if not kills_daemon:
            faults.remove(("daemon", signal.SIGKILL))
        while True:
            for victim, how in self.random.sample(faults, len(faults)):
                if time.monotonic() > deadline:
                    return
                self.counts[f"{how.name} to a {victim}"] += 1
                if victim == "daemon":
                    self.harm_daemon(how)
                else:
                    self.harm_session(self.random.choice(sessions), victim, how)

    def harm_daemon(self, how: signal.Signals) -> None:
        """Stop it for up to 3 s, or kill it and start another."""
        self.daemon.send_signal(how)
        if how == signal.SIGKILL:
            self.daemon.wait()
            self.start_daemon()
        else:
            time.sleep(self.random.uniform(0, 3))
            self.daemon.send_signal(signal.SIGCONT)

    def harm_session(self, session: int, victim: str, how: signal.Signals) -> None:
        """Signal a process, and after up to 3 s let it go on or have it replaced."""
        view = rest("GET", f"sessions/{session}")
        node = view["nodes"][self.random.randrange(CLIENTS)]
        process = os.pidfd_open(view["fabric_pid"] if victim == "fabric" else node["pid"])
        signal.pidfd_send_signal(process, how)
        time.sleep(self.random.uniform(0.1, 3))
        if how == signal.SIGSTOP and self.random.random() < 0.5:
            signal.pidfd_send_signal(process, signal.SIGCONT)
        else:
            rest("POST", f"sessions/{session}/restart", {})
        os.close(process)


def usage(pids: list[int]) -> tuple[int, int, int]:
    """The descriptors, the threads and the kB of memory that these processes have together."""
    descriptors = sum(len(os.listdir(f"/proc/{pid}/fd")) for pid in pids)
    threads = sum(len(os.listdir(f"/proc/{pid}/task")) for pid in pids)
    return descriptors, threads, sum(memory(pid, "Anonymous") for pid in pids)


def rest_and_measure(
    daemon: int, sessions: list[int], clients: list[Client]
) -> dict[str, tuple[int, int, int]]:
    """Check every session, remove what the clients have added, and measure once all is idle."""
    for client in clients:
        client.stop_own_sessions()
        for session in sessions:
            client.verify(session)
            with suppress(RefusedError):
                rest("DELETE", f"sessions/{session}/nodes/extra{client.index}")
            client.expected[session].has_extra_node = {False}
    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(lambda client: [client.verify_packets(own) for own in sessions], clients))
    time.sleep(IDLE)
    fabrics = [rest("GET", f"sessions/{session}")["fabric_pid"] for session in sessions]
    return {"daemon": usage([daemon]), "fabrics": usage(fabrics)}


def report(clients: list[Client], faults: Faults) -> None:
    """Print what was done."""
    outcomes = sum((client.outcomes for client in clients), Counter())
    kinds = ["done", "refused", "cut short", "hung"]
    rows = []
    for api in clients[0].times:
        times = sorted(took for client in clients for took in client.times[api])
        figures = [statistics.median(times), times[len(times) * 99 // 100], times[-1]]
        counts = [str(outcomes[api, kind]) for kind in kinds]
        rows.append([api, *counts, *(f"{took * 1000:.0f} ms" for took in figures)])
    table(["API", *kinds, "median", "99th percentile", "longest"], rows)
    table(["fault", "times"], [[name, str(count)] for name, count in sorted(faults.counts.items())])
    print(f"{sum(client.edits for client in clients)} edits were acknowledged")
    for client in clients:
        for call in client.slow:
            print(f"slow, with a cause: {call}")


def main(minutes: float, seed: int) -> None:
    """Exit with 1 if a call hangs, an edit is lost, or the daemon grows."""
    grpc_modules()
    faults = Faults(seed)
    made = [rest("POST", "sessions", {"scenario": ring("soak")}) for _ in range(SESSIONS)]
    sessions = [session["id"] for session in made]
    for session in sessions:
        rest("POST", f"sessions/{session}/start")
    clients = [Client(index, seed, sessions) for index in range(CLIENTS)]
    measured = []
    # A new daemon would hide a leak. So only the first third of the time has kills of it.
    for share, kills_daemon, measures in [(2, True, False), (1, False, True), (3, False, True)]:
        deadline = time.monotonic() + minutes * 10 * share
        with ThreadPoolExecutor(CLIENTS) as pool:
            running = [pool.submit(client.run_until, deadline) for client in clients]
            faults.run_until(deadline, sessions, kills_daemon)
            for client_run in running:
                client_run.result()
        if measures:
            measured.append(rest_and_measure(faults.daemon.pid, sessions, clients))
    faults.daemon.terminate()
    violations = [violation for client in clients for violation in client.violations]
    if faults.daemon.wait() != 0 or "panicked" in LOG.read_text():
        violations.append(f"the daemon has failed: {LOG.read_text()[-2000:]}")
    report(clients, faults)
    rows = []
    for name, middle in measured[0].items():
        end = measured[1][name]
        rows.append([name, *(f"{a} then {b}" for a, b in zip(middle, end, strict=True))])
        allowed = (middle[0] + SLACK[0], middle[1] + SLACK[1], middle[2] * (1 + SLACK[2]))
        if any(now > most for now, most in zip(end, allowed, strict=True)):
            violations.append(f"the {name} grew from {middle} to {end}")
    table(["at the middle, then at the end", "descriptors", "threads", "memory in kB"], rows)
    if violations:
        sys.exit("\n".join(violations[:50]))
    print("no call hung, no acknowledged edit was lost, and nothing grew")
