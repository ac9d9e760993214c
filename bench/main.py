"""The benchmarks' command line. bench/run starts it inside a sandbox."""

import argparse
import os
import resource
import sys
from pathlib import Path

import additions
import classroom
import costs
import experiments
import fat_tree
import fidelity
import gui
import image_nodes
import load
import mahimahi
import mininet_scripts
import motion
import overheads
import pytest_fixture
import radio
import routers
import scale
import soak
import start_stop
import throughput


def parse() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(prog="bench/run")
    benchmarks = parser.add_subparsers(dest="benchmark", required=True)
    start = benchmarks.add_parser("start-stop", help=start_stop.__doc__)
    start.add_argument("--hosts", type=int, default=250)
    start.add_argument("--rounds", type=int, default=3)
    start.add_argument("--core", type=Path, help="CORE's virtual environment, to measure it too")
    start.add_argument("--no-mininet", action="store_true")
    script = benchmarks.add_parser("mininet-scripts", help=mininet_scripts.__doc__)
    script.add_argument("--hosts", type=int, default=250)
    script.add_argument("--rounds", type=int, default=5)
    images = benchmarks.add_parser("image-nodes", help=image_nodes.__doc__)
    images.add_argument("--nodes", type=int, default=50)
    images.add_argument("--rounds", type=int, default=7)
    images.add_argument("--busy", action="store_true", help="do not wait for an idle machine")
    benchmarks.add_parser("pytest-fixture", help=pytest_fixture.__doc__)
    large = benchmarks.add_parser("scale", help=scale.__doc__)
    large.add_argument("--nodes", type=int, default=10_000)
    tree = benchmarks.add_parser("fat-tree", help=fat_tree.__doc__)
    tree.add_argument("--arity", type=int, default=16)
    tree.add_argument("--rounds", type=int, default=3)
    peer = benchmarks.add_parser("mahimahi", help=mahimahi.__doc__)
    peer.add_argument("programs", type=Path, help="the folder with mm-link and mm-delay")
    many = benchmarks.add_parser("load", help=load.__doc__)
    benchmarks.add_parser("overheads", help=overheads.__doc__)
    grow = benchmarks.add_parser("additions", help=additions.__doc__)
    grow.add_argument("--nodes", type=int, default=1000)
    grow.add_argument("--shape", choices=additions.SHAPES, action="append")
    benchmarks.add_parser("costs", help=costs.__doc__)
    study = benchmarks.add_parser("experiments", help=experiments.__doc__)
    study.add_argument("parts", nargs="+", choices=["flows", "sweep"])
    benchmarks.add_parser("fidelity", help=fidelity.__doc__)
    benchmarks.add_parser("gui", help=gui.__doc__)
    moves = benchmarks.add_parser("motion", help=motion.__doc__)
    radios = benchmarks.add_parser("radio", help=radio.__doc__)
    radios.add_argument("parts", nargs="+", choices=["bianchi", "ns3", "scale"])
    radios.add_argument("--radios", type=int, nargs="+", default=[100, 200, 300, 400])
    radios.add_argument("--plots", type=Path, help="a folder to write SVG plots in")
    flow = benchmarks.add_parser("throughput", help=throughput.__doc__)
    flow.add_argument("--rounds", type=int, default=5)
    ring = benchmarks.add_parser("routers", help=routers.__doc__)
    ring.add_argument("--routers", type=int, default=100)
    ring.add_argument("--rounds", type=int, default=10)
    course = benchmarks.add_parser("classroom", help=classroom.__doc__)
    course.add_argument("parts", nargs="+", choices=["class", "neighbours"])
    course.add_argument("--users", type=int, default=30)
    long_run = benchmarks.add_parser("soak", help=soak.__doc__)
    long_run.add_argument("--minutes", type=float, default=30)
    long_run.add_argument("--seed", type=int, default=1)
    for comparing in (many, moves, flow):
        comparing.add_argument("--earlier", type=Path, help="another build's programs, to compare")
    return parser.parse_args()


def main() -> None:
    """Run the benchmark that the arguments name."""
    arguments = parse()
    # Mininet's cleanup kills by name, so it must never see the machine's other processes.
    if os.getppid() != 1 or not os.path.islink("/run/bin"):
        sys.exit("start this through bench/run, which gives it namespaces of its own")
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    match arguments.benchmark:
        case "start-stop":
            start_stop.main(
                arguments.hosts, arguments.rounds, arguments.core, not arguments.no_mininet
            )
        case "mininet-scripts":
            mininet_scripts.main(arguments.hosts, arguments.rounds)
        case "image-nodes":
            image_nodes.main(arguments.nodes, arguments.rounds, not arguments.busy)
        case "pytest-fixture":
            pytest_fixture.main()
        case "scale":
            scale.main(arguments.nodes)
        case "load":
            load.main(arguments.earlier)
        case "fat-tree":
            fat_tree.main(arguments.arity, arguments.rounds)
        case "mahimahi":
            mahimahi.main(arguments.programs.resolve())
        case "overheads":
            overheads.main()
        case "routers":
            routers.main(arguments.routers, arguments.rounds)
        case "additions":
            additions.main(arguments.nodes, arguments.shape or list(additions.SHAPES))
        case "classroom":
            classroom.main(arguments.parts, arguments.users)
        case "costs":
            costs.main()
        case "experiments":
            experiments.main(arguments.parts)
        case "fidelity":
            fidelity.main()
        case "gui":
            gui.main()
        case "motion":
            motion.main(arguments.earlier)
        case "radio":
            radio.main(arguments.parts, arguments.radios, arguments.plots)
        case "soak":
            soak.main(arguments.minutes, arguments.seed)
        case "throughput":
            throughput.main(arguments.rounds, arguments.earlier)


if __name__ == "__main__":
    main()
