"""Sends paced UDP from inside a node: udp_source.py ADDRESS FRAMES_PER_SECOND FRAMES."""

import socket
import sys
import time

PAYLOAD = 1472
UDP_SEGMENT = 103


def main(address: str, per_second: float, frames: int) -> None:
    """Send full frames. At high rates the kernel cuts each send into several."""
    batch = 20 if per_second > 5000 else 1
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, PAYLOAD)
        data, began = bytes(PAYLOAD * batch), time.monotonic()
        for sent in range(0, frames, batch):
            time.sleep(max(0, began + sent / per_second - time.monotonic()))
            sender.sendto(data, (address, 9))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
