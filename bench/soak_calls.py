"""The calls that the soak's clients make, over REST, gRPC and TLV."""

import http.client
import importlib
import json
import socket
import struct
import sys
from functools import cache
from pathlib import Path
from typing import Any

from harness import Api, run

# No call should come near this. One that reaches it has hung.
TIMEOUT = 60


class RefusedError(Exception):
    """The daemon has said why a call failed."""


class DisconnectedError(Exception):
    """The daemon ended before it answered."""


def rest(method: str, route: str, body: object = None) -> Any:  # noqa: ANN401
    """Make one call on a connection of its own, and give the reply's JSON."""
    connection = Api("localhost")
    try:
        connection.connect()
        connection.sock.settimeout(TIMEOUT)
        connection.request(method, f"/api/v1/{route}", None if body is None else json.dumps(body))
        reply = connection.getresponse()
        text = reply.read()
    except (ConnectionError, FileNotFoundError, http.client.HTTPException) as error:
        raise DisconnectedError from error
    finally:
        connection.close()
    if reply.status >= http.HTTPStatus.BAD_REQUEST:
        raise RefusedError(json.loads(text)["error"])
    return json.loads(text) if text else None


@cache
def grpc_modules() -> tuple[Any, Any, Any]:
    """gRPC itself, and the messages and the stub that protoc makes from the daemon's files."""
    Path("/run/stubs").mkdir()
    plugin = "--plugin=protoc-gen-grpc_python=/usr/bin/grpc_python_plugin"
    outputs = ["--python_out=/run/stubs", "--grpc_python_out=/run/stubs"]
    files = [str(file) for file in Path("daemon/proto").glob("*.proto")]
    run("protoc", "--proto_path=daemon/proto", plugin, *outputs, *files)
    sys.path.append("/run/stubs")
    grpc, messages, stubs = map(importlib.import_module, ["grpc", "core_pb2", "core_pb2_grpc"])
    return grpc, messages, stubs


def grpc_call(name: str, **fields: object) -> None:
    """Make one call on a connection of its own."""
    grpc, messages, stubs = grpc_modules()
    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    with grpc.insecure_channel("127.0.0.1:50051", options) as channel:
        call = getattr(stubs.CoreApiStub(channel), name)
        try:
            call(getattr(messages, f"{name}Request")(**fields), timeout=TIMEOUT)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
                raise TimeoutError from error
            if error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
                raise DisconnectedError from error
            raise RefusedError(error.details()) from error


# The types and flags of TLV messages.
NODE, LINK, EXECUTE, SESSION, EXCEPTION = 1, 2, 3, 9, 10
ADD, STATUS = 0x01, 0x10
# An exception's fields, and the level that means a refusal.
LEVEL, TEXT, ERROR = 3, 6, 2


def number(tag: int, value: int, size: int = 4) -> bytes:
    """A TLV field of 2, 4 or 8 bytes."""
    return bytes([tag, size]) + (b"" if size == 2 else b"\0\0") + value.to_bytes(size, "big")


def text(tag: int, value: str) -> bytes:
    """A TLV field of under 250 characters."""
    data = value.encode() + b"\0" * (-(len(value) + 2) % 4)
    return bytes([tag, len(data)]) + data


def message(kind: int, flags: int, *fields: bytes) -> bytes:
    """A TLV message."""
    return struct.pack(">BBH", kind, flags, sum(map(len, fields))) + b"".join(fields)


def exception_fields(body: bytes) -> dict[int, bytes]:
    """The level and the strings of an exception, by their tags."""
    fields = {}
    while body:
        tag, length, start = body[0], body[1], 2
        if length == 0:
            length, start = int.from_bytes(body[2:4], "big"), 4
        elif tag == 1:
            start = 4
        fields[tag] = body[start : start + length]
        body = body[(start + length + 3) // 4 * 4 :]
    return fields


def tlv_call(session: int, request: bytes) -> None:
    """Join a session and send a message. TLV acknowledges nothing, so it then asks for the list of
    sessions: an exception would come before that."""
    join = message(SESSION, ADD, text(1, str(session)))
    try:
        with socket.create_connection(("127.0.0.1", 4038), TIMEOUT) as connection:
            connection.sendall(join + request + message(SESSION, STATUS))
            with connection.makefile("rb") as replies:
                while True:
                    kind, _, length = struct.unpack(">BBH", replies.read(4))
                    body = replies.read(length)
                    if kind == SESSION:
                        return
                    fields = exception_fields(body) if kind == EXCEPTION else {}
                    if int.from_bytes(fields.get(LEVEL, b""), "big") == ERROR:
                        raise RefusedError(fields[TEXT].rstrip(b"\0").decode())
    except (ConnectionError, struct.error) as error:
        raise DisconnectedError from error
