"""The benchmarks' command line. bench/run starts it inside a sandbox."""

import argparse
import os
import sys

import start_stop


def main() -> None:
    """Run the benchmark that the arguments name."""
    parser = argparse.ArgumentParser(prog="bench/run")
    benchmarks = parser.add_subparsers(dest="benchmark", required=True)
    start = benchmarks.add_parser("start-stop", help=start_stop.__doc__)
    start.add_argument("--hosts", type=int, default=250)
    start.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    # Mininet's cleanup kills by name, so it must never see the machine's other processes.
    if os.getppid() != 1 or not os.path.ismount("/run/bin"):
        sys.exit("start this through bench/run, which gives it namespaces of its own")
    start_stop.main(arguments.hosts, arguments.rounds)


if __name__ == "__main__":
    main()
