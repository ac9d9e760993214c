import asyncio
import errno
import http.client
import os
import socket
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import DEVNULL

import pytest
from support import PYTHON

from ferrocore import Scenario


@pytest.fixture(scope="module")
def web(shared):
    b = shared["b"]
    Path(b.dir, "index.html").write_text("hello")
    b.popen([PYTHON, "-m", "http.server", "80"], stdout=DEVNULL, stderr=DEVNULL)
    b.wait_for_port(80)


def is_in(node, own):
    """Whether a new socket is in `node`: only there can it take the node's address."""
    with own:
        try:
            own.bind((node.address, 0))
        except OSError as error:
            assert error.errno == errno.EADDRNOTAVAIL
            return False
        return True


def test_tcp_between_two_nodes(a, b):
    with b.socket() as server:
        server.bind(("b", 5000))
        server.listen()
        b.wait_for_port(5000)
        with a.create_connection((b, 5000), timeout=30) as client, server.accept()[0] as accepted:
            assert accepted.getpeername()[0] == a.address
            client.sendall(b"hello")
            assert accepted.recv(9) == b"hello"
            assert isinstance(client, socket.socket) and client.gettimeout() == 30
            assert not os.get_inheritable(client.fileno())


def test_udp_over_ipv6_by_name(a, b):
    kind = (socket.AF_INET6, socket.SOCK_DGRAM)
    with a.socket(*kind) as sender, b.socket(*kind) as receiver:
        receiver.bind(("", 5001))
        sender.sendto(b"hello", ("b", 5001))
        data, source = receiver.recvfrom(9)
    assert (data, source[0]) == (b"hello", a.address6)


def test_a_packet_socket_binds_to_the_nodes_interface(a):
    with a.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.bind(("eth0", 0))
        assert raw.getsockname()[4].hex(":") == a.view()["interfaces"][0]["mac"]


def test_failures_are_the_usual_ones(a):
    with pytest.raises(ConnectionRefusedError):
        a.create_connection(("b", 9))
    with pytest.raises(socket.gaierror, match="nobody"):
        a.create_connection(("nobody", 80))
    with pytest.raises(OSError) as raised:
        a.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_UDP)
    assert raised.value.errno == errno.EPROTONOSUPPORT
    with pytest.raises(TimeoutError, match="port 9"):
        a.wait_for_port(9, timeout=0)


def test_client_libraries_work_inside_a_node(a, b, web):
    with a.sockets():
        with urllib.request.urlopen("http://b/") as reply:
            assert reply.read() == b"hello"
        with socket.socket() as plain:
            plain.connect(("b", 80))
        assert socket.gethostbyname("b") == b.address
        connection = http.client.HTTPConnection("b")
        connection.connect()
    assert connection.sock.getsockname()[0] == a.address
    connection.close()


def test_asyncio_tasks_are_each_in_their_own_node(a, b, web):
    async def source(node):
        with node.sockets():
            await asyncio.sleep(0)
            _, writer = await asyncio.open_connection("b", 80)
        writer.close()
        await writer.wait_closed()
        return writer.get_extra_info("sockname")[0]

    async def both():
        return await asyncio.gather(source(a), source(b))

    assert asyncio.run(both()) == [a.address, b.address]


def test_blocks_nest_and_leave_other_threads_and_the_module_alone(a, b):
    before = dict(vars(socket)), dict(vars(socket.socket))
    with pytest.raises(ZeroDivisionError), a.sockets(), ThreadPoolExecutor(1) as other:
        with b.sockets():
            assert is_in(b, socket.socket())
            assert is_in(a, a.socket())
        assert is_in(a, socket.socket())
        assert not is_in(a, other.submit(socket.socket).result())
        _ = 1 / 0
    assert not is_in(a, socket.socket())
    assert (vars(socket), vars(socket.socket)) == before


def test_a_name_gives_the_address_on_a_shared_subnet_first(start_network):
    network = start_network(
        Scenario().add_nodes("a", "b", "c").add_link("a", "b").add_link("c", "b")
    )
    with network["c"].sockets():
        assert socket.gethostbyname("b") == network["b"].addresses[2]
