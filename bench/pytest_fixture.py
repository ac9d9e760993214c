"""What a three-node network from the pytest plugin adds to a test, against a test without one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median, quantiles

from harness import table

ROUNDS = 100
SDK = Path(__file__).resolve().parents[1] / "python/sdk"
CASES = {
    "plain": "No network",
    "clean": "Three nodes on a switch",
    "uncaptured": "The same, with `capture=False`",
    "impaired": "The same, captured, with a delay on each link",
}

# Times all that pytest does for a test, and has the cases take turns.
CONFTEST = """
import time
import pytest

def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.callspec.params["turn"])

@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item):
    began = time.perf_counter()
    yield
    with open(item.originalname, "a") as times:
        print((time.perf_counter() - began) * 1000, file=times)
"""
TESTS = f"""
import pytest
from ferrocore import Scenario

pytestmark = pytest.mark.parametrize("turn", range({ROUNDS + 1}))

def lan(**options):
    scenario = Scenario().add_nodes("a", "b", "c").add_node("lan", "switch")
    for name in "abc":
        scenario.add_link(name, "lan", **options)
    return scenario

def test_plain(turn): pass

@pytest.mark.ferrocore(lan())
def test_clean(network, turn): pass

@pytest.mark.ferrocore(lan(), capture=False)
def test_uncaptured(network, turn): pass

@pytest.mark.ferrocore(lan(delay="1ms"))
def test_impaired(network, turn): pass
"""


def main() -> None:
    """Run the tests in one pytest with a private daemon, and print their times."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "conftest.py").write_text(CONFTEST)
        Path(folder, "test_cases.py").write_text(TESTS)
        subprocess.run(
            [sys.executable, "-B", "-m", "pytest", "-qq", "-p", "ferrocore.pytest_plugin"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(SDK)},
            stdout=sys.stderr,
            check=True,
        )
        times = {
            case: [float(line) for line in Path(folder, f"test_{case}").read_text().split()]
            for case in CASES
        }
    plain = median(times["plain"][1:])
    rows = []
    for case, (_, *later) in times.items():
        figures = [median(later), quantiles(later, n=20)[-1], median(later) - plain]
        rows.append([CASES[case], *(f"{figure:.1f} ms" for figure in figures)])
    table([f"Each of {ROUNDS} tests", "Median", "95th percentile", "Added"], rows)
    print(f"The first test with a network also starts the daemon: {times['clean'][0]:.0f} ms.")
