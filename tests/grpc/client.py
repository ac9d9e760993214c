"""A client made from daemon/proto alone, and shorthand for the tests."""

import contextlib
import json
import subprocess
import time

import core_pb2 as pb
import core_pb2_grpc
import grpc
import pytest
from common_pb2 import ConfigOption
from google.protobuf import symbol_database

ADDRESS = "localhost:50051"
PATIENCE = 60
CALLS = pb.DESCRIPTOR.services_by_name["CoreApi"].methods_by_name
Code = grpc.StatusCode
Type = pb.NodeType
State = pb.SessionState


def connect(address=ADDRESS):
    return grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])


class Api:
    """`api.Call(field=value)`, or `api.Call([fields, ...])` for a stream of requests."""

    def __init__(self, channel):
        self.stub = core_pb2_grpc.CoreApiStub(channel)
        self.called = set()

    def __getattr__(self, name):
        request = symbol_database.Default().GetSymbol(CALLS[name].input_type.full_name)

        def call(stream=None, **fields):
            self.called.add(name)
            given = request(**fields) if stream is None else (request(**own) for own in stream)
            return getattr(self.stub, name)(given, timeout=PATIENCE)

        return call


api = Api(connect())


class Lab:
    """Makes calls about one session."""

    def __init__(self, session_id):
        self.id = session_id

    def __getattr__(self, name):
        def call(stream=None, **fields):
            if stream is not None:
                return getattr(api, name)([{"session_id": self.id, **own} for own in stream])
            return getattr(api, name)(session_id=self.id, **fields)

        return call

    def read(self):
        return self.GetSession().session

    def start(self, nodes, links=(), definition=False, **more):
        session = pb.Session(id=self.id, nodes=nodes, links=links, **more)
        reply = api.StartSession(session=session, definition=definition)
        assert (reply.result, reply.exceptions) == (True, [])

    def run(self, node_id, command):
        reply = self.NodeCommand(node_id=node_id, command=command, wait=True, shell=True)
        return reply.return_code, reply.output

    def reaches(self, sender, receiver):
        return self.run(sender, f"ping -c 1 -W 0.5 10.0.0.{receiver}")[0] == 0

    def round_trip(self, sender, receiver):
        """The shortest of three, in milliseconds."""
        _, output = self.run(sender, f"ping -qc 3 -i 0.05 10.0.0.{receiver}")
        return float(output.split(" = ")[1].split("/")[0])

    def follow(self, *kinds):
        """The events from now on."""
        events = self.Events(events=kinds)
        events.initial_metadata()
        return events


def pc(node_id, x=0, **more):
    return pb.Node(id=node_id, name=f"n{node_id}", model="PC", position={"x": x}, **more)


def network(node_id, kind, **more):
    return pb.Node(id=node_id, name=f"net{node_id}", type=kind, **more)


def interface(node_id, number=0):
    return pb.Interface(id=number, ip4=f"10.0.{number}.{node_id}", ip4_mask=24)


def wire(a, b, **options):
    ends = {"iface1": interface(a), "iface2": interface(b)}
    return pb.Link(node1_id=a, node2_id=b, options=options, **ends)


def attach(node_id, network_id):
    return pb.Link(node1_id=node_id, node2_id=network_id, iface1=interface(node_id))


def settings(**given):
    return {name: ConfigOption(name=name, value=value) for name, value in given.items()}


def values(options):
    return {name: option.value for name, option in options.items()}


@contextlib.contextmanager
def refused(code, cause=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code() == code
    assert cause in caught.value.details()


def sh(script):
    return subprocess.run(script, shell=True, check=True, stdout=subprocess.PIPE, text=True).stdout


def corectl(arguments):
    return json.loads(sh(f"corectl {arguments} --json"))


def wait_for(is_so):
    deadline = time.monotonic() + PATIENCE
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.02)
