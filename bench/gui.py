"""Open 1,000 nodes in the browser GUI, and time its frames while they are panned and dragged."""

import json
import statistics

from harness import run, table

PLAYWRIGHT = "web/node_modules/.bin/playwright"


def main() -> None:
    """Print the time to open, and each gesture's frame times."""
    output = run(PLAYWRIGHT, "test", "--config", "web", "--project", "bench")
    result = json.loads(next(line for line in output.splitlines() if line.startswith("{")))
    print(f"Opened in {result['open'] / 1000:.2f} s\n")
    rows = []
    for gesture, times in result["rows"].items():
        figures = [statistics.median(times), statistics.quantiles(times, n=20)[-1], max(times)]
        rows.append([gesture, *(f"{figure:.1f} ms" for figure in figures)])
    table(["Frame time", "Median", "95th percentile", "Worst"], rows)
