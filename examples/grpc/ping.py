"""Starts two nodes through the gRPC API, and pings one from the other."""

import sys

import core_pb2 as pb
import core_pb2_grpc
import grpc

api = core_pb2_grpc.CoreApiStub(grpc.insecure_channel("localhost:50051"))
session = api.CreateSession(pb.CreateSessionRequest()).session
session.nodes.add(id=1, name="a")
session.nodes.add(id=2, name="b")
session.links.add(
    node1_id=1,
    node2_id=2,
    iface1={"ip4": "10.0.0.1", "ip4_mask": 24},
    iface2={"ip4": "10.0.0.2", "ip4_mask": 24},
    options={"delay": 10_000},
)
try:
    started = api.StartSession(pb.StartSessionRequest(session=session))
    if not started.result:
        sys.exit("\n".join(started.exceptions))
    ping = pb.NodeCommandRequest(session_id=session.id, node_id=1, command="ping -c 1 b", wait=True)
    print(api.NodeCommand(ping).output)
finally:
    if "--keep" not in sys.argv:
        api.DeleteSession(pb.DeleteSessionRequest(session_id=session.id))
