"""Who gets in, and what bad input does."""

import contextlib
import random
import socket
import sys
from pathlib import Path

import grpc
from client import CALLS, Code, api, connect, pc, refused, sh, wire

STRANGER = "setpriv --reuid 1001 --regid 1001 --clear-groups"
MEMBER = "setpriv --reuid 1003 --regid 1003 --groups core"


def call_as(user, address, call):
    Path("/run/call.py").write_text(
        "import client, grpc\n"
        f"api = client.Api(client.connect({address!r}))\n"
        f"try: print(api.{call})\n"
        "except grpc.RpcError as error: print(error.code().name, error.details())\n"
    )
    return sh(f"cd /; {user} {sys.executable} /run/call.py").strip()


def test_a_stranger_is_refused_and_a_member_admitted(lab):
    for address in ("127.0.0.1:50051", "[::1]:50051"):
        said = call_as(STRANGER, address, "CreateSession()")
        assert said == "PERMISSION_DENIED the user 1001 is not in the `core` group"
        assert call_as(MEMBER, address, "CreateSession().session.user") == "member"
    assert len(api.GetSessions().sessions) == 3


def test_a_script_runs_as_the_user_who_asks():
    Path("/run/who.py").write_text("import os; exit(f'{os.getuid()} {os.getgroups()}')")
    said = call_as(MEMBER, "localhost:50051", "ExecuteScript(script='/run/who.py')")
    assert said.endswith("1003 [1003, 64000]")


def test_a_web_page_cannot_make_a_call():
    flags = "-s --noproxy '*' -o /dev/null -w '%{http_code}' -d ''"
    assert sh(f"curl {flags} localhost:50051/core.CoreApi/CreateSession || true") == "000"
    assert not api.GetSessions().sessions


def test_garbage_leaves_the_daemon_serving(lab):
    lab.start([pc(1), pc(2)], [wire(1, 2)])
    dice, channel = random.Random(6), connect()
    preface = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
    for start in [b"", preface[:9], preface] * 20:
        with socket.create_connection(("127.0.0.1", 50051)) as raw, contextlib.suppress(OSError):
            raw.sendall(start + dice.randbytes(dice.randrange(2000)))
    with refused(Code.OUT_OF_RANGE, "too large"):
        channel.unary_unary("/core.CoreApi/OpenXml")(bytes(65 << 20))
    with refused(Code.UNIMPLEMENTED, "Absent"):
        channel.unary_unary("/core.CoreApi/Absent")(b"")
    for name in CALLS:
        call = channel.unary_stream(f"/core.CoreApi/{name}")
        with refused(Code.INVALID_ARGUMENT, "decode"):
            next(call(b"\x0a\x7f"))
        for _ in range(10):
            try:
                next(call(dice.randbytes(dice.randrange(3, 40)), timeout=10))
            except grpc.RpcError as error:
                assert error.code() in (Code.INVALID_ARGUMENT, Code.NOT_FOUND), name
    assert lab.reaches(1, 2)
