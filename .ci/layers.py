"""Fails if a crate imports from a layer above its own, or if modules import each other in a circle.

Run it with --graph to print what each crate imports.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# A crate imports only from the rows before its own. The architecture page describes each.
LAYERS = [
    ["scenario", "kernel", "tlv"],
    ["formats", "host", "images", "vnoded", "fabric", "olsr", "traffic"],
    ["vcmd", "cleanup"],
    ["services"],
    ["planner", "api"],
    ["runtime", "experiment"],
    ["cluster"],
    ["daemon"],
    ["cli"],
]
ROW = {crate: row for row, crates in enumerate(LAYERS) for crate in crates}
# These decide, and leave the doing to others.
PURE = ["scenario", "tlv", "planner", "api"]
INPUT_OR_OUTPUT = re.compile(r"\b(fs::|File::|process::|thread::|Instant\b|SystemTime\b|Netlink\b)")
# The APIs of the daemon, none of which may use another.
ADAPTERS = ["rest", "grpc", "tlv"]

Module = tuple[str, ...]


def manifest(folder: Path) -> dict[str, dict[str, list[str]]]:
    return tomllib.loads((folder / "Cargo.toml").read_text())


def crates_imported_by(crate: str) -> list[str]:
    return [name for name in manifest(ROOT / crate).get("dependencies", {}) if name in ROW]


def layer_faults() -> Iterator[str]:
    for crate in manifest(ROOT)["workspace"]["members"]:
        if crate not in ROW:
            yield f"{crate} is in no layer; add it to .ci/layers.py"
            continue
        for other in crates_imported_by(crate):
            if ROW[other] >= ROW[crate]:
                yield f"{crate} imports {other}, which is not in a layer below it"


def sources(crate: str) -> dict[Module, str]:
    """The code of each module of a crate, without its comments and its unit tests."""
    found = {}
    for file in sorted((ROOT / crate / "src").rglob("*.rs")):
        steps = file.relative_to(ROOT / crate / "src").with_suffix("").parts
        module = steps[:-1] if steps[-1] in ("lib", "mod") else steps
        if module[-1:] != ("tests",):
            found[module] = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]")[0])
    return found


def expand(tree: str) -> Iterator[Module]:
    """Each path in the tree of a `use`, such as `a::{b, c::d}`."""
    open_groups: list[Module] = [()]
    path: Module = ()
    for token in re.findall(r"\w+ as \w+|\w+|[{},*]", tree + ","):
        if token == "{":
            open_groups.append(open_groups[-1] + path)
        elif token in ",}":
            if path:
                yield open_groups[-1] + tuple(step for step in path if step != "self")
            if token == "}":
                open_groups.pop()
        else:
            path += (token.split()[0],)
            continue
        path = ()


def absolute(module: Module, path: Module) -> Module:
    if path[:1] == ("crate",):
        return path[1:]
    while path[:1] == ("super",):
        module, path = module[:-1], path[1:]
    return module + path


def imports(crate: str) -> Iterator[tuple[Module, Module]]:
    """Each module, with each module of the same crate that defines something which it names."""
    code = sources(crate)
    re_exports = {
        (*module, path[-1]): absolute(module, path)
        for module, text in code.items()
        for tree in re.findall(r"pub(?:\([^)]*\))? use ([^;]*);", text)
        for path in expand(tree)
    }

    def definer(path: Module) -> Module:
        length = max(length for length in range(len(path) + 1) if path[:length] in code)
        origin = re_exports.get(path[: length + 1])
        if origin and origin[:-1] in code and origin[:-1] != path[:length]:
            return definer(origin)
        parent = path[:length]
        if (*parent, "*") in re_exports and length < len(path):
            definition = re.compile(rf"(struct|enum) {path[length]}\b")
            for other in code:
                if other[:-1] == parent and definition.search(code[other]):
                    return other
        return parent

    for module, text in code.items():
        trees = re.findall(r"\buse ((?:crate|super)::[^;]*);", text)
        trees += re.findall(r"(?<!use )\b(?:crate|super)(?:::\w+)+", text)
        for tree in trees:
            for path in expand(tree):
                yield module, definer(absolute(module, path))


def circle_faults(crate: str) -> Iterator[str]:
    """Compares modules that have the same parent. Each stands for all that is inside it."""
    graphs: dict[Module, dict[str, set[str]]] = {}
    for user, used in imports(crate):
        for depth, (own, other) in enumerate(zip(user, used, strict=False)):
            if own != other:
                graphs.setdefault(user[:depth], {}).setdefault(own, set()).add(other)
                break
    for parent, graph in graphs.items():
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            yield f"modules of {'::'.join((crate, *parent))} import each other: {circle}"
    for adapter in ADAPTERS if crate == "daemon" else []:
        for other in graphs[()].get(adapter, set()) & set(ADAPTERS):
            yield f"the {adapter} adapter imports the {other} adapter"


def purity_faults(crate: str) -> Iterator[str]:
    for module, text in sources(crate).items():
        if found := INPUT_OR_OUTPUT.search(text):
            yield f"{'::'.join((crate, *module))} must stay pure, and names {found[0]}"


def main() -> int:
    if sys.argv[1:] == ["--graph"]:
        for crate in ROW:
            print(f"{crate}: {' '.join(crates_imported_by(crate))}")
        return 0
    faults = list(layer_faults())
    faults += [fault for crate in ROW for fault in circle_faults(crate)]
    faults += [fault for crate in PURE for fault in purity_faults(crate)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
