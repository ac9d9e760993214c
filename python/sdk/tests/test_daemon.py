import os
import pickle
import re
import signal
import socket
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import CHECKOUT, has_ended, pair, wait_for

import ferrocore
from ferrocore import Daemon, Network


def python(script, **options):
    return subprocess.Popen([sys.executable, "-c", textwrap.dedent(script)], text=True, **options)


def test_the_version_is_the_programs():
    assert Daemon.default().request("GET", "/daemon")["version"] == ferrocore.__version__
    assert f'version = "{ferrocore.__version__}"' in (CHECKOUT / "Cargo.toml").read_text()


def test_importing_leaves_out_the_slow_modules():
    slow = "{'ssl', 'http.client', 'dataclasses', 'asyncio', 'tempfile', 'pathlib', 'pytest'}"
    script = f"import sys, ferrocore; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-S", "-c", script]) == b"set()\n"


def test_replies_and_refusals():
    daemon = Daemon.default()
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: daemon.request("GET", "/daemon")["pid"], range(40)))) == 1
    with pytest.raises(ferrocore.NotFound) as raised:
        daemon.request("GET", "/sessions/999")
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.status, copy.message) == (404, str(raised.value))
    with pytest.raises(ferrocore.RequestError, match="colour"):
        daemon.request("GET", "/events", colour="a&b c")
    with pytest.raises(ValueError, match="percent-encoded"):
        daemon.request("GET", "/daemon HTTP/1.1\r\nX: y")
    with pytest.raises(ValueError, match="token"):
        Daemon(daemon.address, token="a\r\nX: y")


def test_a_private_daemon_takes_its_config_and_its_sessions_end_with_it(tmp_path):
    # Longer than a socket's address may be.
    root = tmp_path / ("x" * 100)
    root.mkdir()
    (tmp_path / "core.conf").write_text(f"[core-daemon]\nsession_root = {root}\n")
    with Daemon.private(tmp_path / "core.conf") as daemon:
        network = Network(pair(), daemon=daemon)
        network.start()
        assert Path(network.dir).parent == root
        assert network["a"].run(["true"]).returncode == 0
        pid = network["a"].view()["pid"]
    assert has_ended(pid) and not os.path.exists(network.dir)
    with pytest.raises(ferrocore.ConnectionFailed, match="none is running"):
        daemon.sessions()


def test_a_daemon_that_cannot_start_says_why(monkeypatch):
    with pytest.raises(ferrocore.ConnectionFailed, match="/nowhere.conf"):
        Daemon.private("/nowhere.conf")
    monkeypatch.setenv("CORECTL", "/nowhere")
    with pytest.raises(ferrocore.ConnectionFailed, match="set CORECTL"):
        Daemon.private()


def test_a_private_daemon_outlives_the_thread_that_started_it():
    with ThreadPoolExecutor(1) as pool:
        daemon = pool.submit(Daemon.private).result()
    with daemon, Network(pair(), daemon=daemon) as network:
        assert network["a"].ping("b")


def test_a_forked_child_shares_the_network_and_sigkill_removes_it():
    script = """
        import os, sys, ferrocore
        with ferrocore.Network({"nodes": {"a": {}}}) as network, network.events():
            if os.fork() == 0:
                sys.exit(network["a"].run("exit 7", shell=True).returncode)
            assert os.wait()[1] == 7 << 8
            print(network["a"].view()["pid"], network.daemon.address, flush=True)
            sys.stdin.read()
    """
    with python(script, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        pid, address = process.stdout.readline().split()
        assert not has_ended(pid)
        process.send_signal(signal.SIGKILL)
        wait_for(lambda: has_ended(pid) and not os.path.exists(address))


def test_the_default_daemon_is_the_one_in_core_socket():
    address = Daemon.default().address
    script = f"import ferrocore; assert ferrocore.Daemon.default().address == {address!r}"
    assert python(script, env={**os.environ, "CORE_SOCKET": address}).wait() == 0


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"", "went away"),
        (b"HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\n{", "went away"),
        (b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n1\r\n{\r\n", "went away"),
        (b"SSH-2.0-something\r\n", "not HTTP"),
        (b"HTTP/1.1 502 Bad Gateway\r\n\r\n<html>", "answered 502"),
    ],
)
def test_a_broken_reply_is_an_error(answer, cause):
    def serve():
        with server.accept()[0] as connection:
            connection.recv(4096)
            connection.sendall(answer)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve)
        thread.start()
        with pytest.raises(ferrocore.Error, match=cause):
            Daemon(f"http://127.0.0.1:{server.getsockname()[1]}").sessions()
        thread.join()


@pytest.fixture
def remote(tmp_path):
    """A core-daemon that serves REST with TLS, whose certificate is in tmp_path."""
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key"
    make += " -out certificate -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "token").write_text("0123456789abcdef" * 2)
    for secret in ("token", "key"):
        (tmp_path / secret).chmod(0o600)
    (tmp_path / "core.conf").write_text(
        f"[core-daemon]\nrestaddress = 127.0.0.1\nrestport = 50443\ntoken_file = {tmp_path}/token\n"
        f"tls_certificate = {tmp_path}/certificate\ntls_key = {tmp_path}/key\n"
    )
    command = ["core-daemon", "--config=core.conf", "--socket=socket", "--port=0", "--grpc-port=0"]
    with open(tmp_path / "log", "w") as log:
        daemon = subprocess.Popen(command, cwd=tmp_path, stderr=log)
    try:
        wait_for(
            lambda: daemon.poll() or re.search("listens on .*socket", Path(log.name).read_text())
        )
        assert daemon.poll() is None, Path(log.name).read_text()
        yield "https://127.0.0.1:50443"
    finally:
        daemon.terminate()
        daemon.wait()


def test_a_remote_daemon_needs_its_token_and_certificate(remote, tmp_path, a):
    token, trusted = (tmp_path / "token").read_text(), tmp_path / "certificate"
    with pytest.raises(ferrocore.PermissionDenied):
        Daemon(remote, token="wrong", tls=trusted).sessions()
    with pytest.raises(ferrocore.ConnectionFailed, match="certificate"):
        Daemon(remote, token=token).sessions()
    with Network(pair(), daemon=Daemon(remote, token=token, tls=trusted)) as network:
        with network.events() as events, a.sockets():
            network.add_node("c")
            assert events.get("changed", timeout=30)
        with pytest.raises(ferrocore.Error, match="Unix socket"):
            network["a"].run(["true"])
