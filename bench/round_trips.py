"""Prints round trips to a closed port, in milliseconds: round_trips.py ADDRESS COUNT."""

import random
import socket
import sys
import time


def main(address: str, count: int) -> None:
    """A random pause before each keeps them from falling in step with a link's clock."""
    for _ in range(count):
        time.sleep(random.uniform(0.001, 0.003))
        with socket.socket() as probe:
            began = time.perf_counter()
            probe.connect_ex((address, 9))
            print((time.perf_counter() - began) * 1000)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
