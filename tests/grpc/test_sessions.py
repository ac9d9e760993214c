"""Calls about whole sessions."""

import os
from pathlib import Path

import pytest
from client import (
    CALLS,
    Code,
    Lab,
    State,
    Type,
    api,
    attach,
    corectl,
    network,
    pb,
    pc,
    refused,
    settings,
    sh,
    values,
    wire,
)
from services_pb2 import ServiceConfig


def start_with_everything(lab, definition):
    Path("/run/walk.scen").write_text("$node_(1) set X_ 10\n$node_(1) set Y_ 0\n")
    own = ServiceConfig(templates={"defaultroute.sh": "echo ${node.name} >said"})
    air = network(
        4,
        Type.WIRELESS_LAN,
        wlan_config=settings(range="333"),
        mobility_config=settings(file="/run/walk.scen", refresh_ms="60"),
    )
    there = wire(1, 2, delay=3000, loss=0.1, unidirectional=True)
    lab.start(
        [pc(1, 10, service_configs={"DefaultRoute": own}), pc(2, 20, icon="a.png"), pc(3), air],
        [there, wire(2, 1, bandwidth=10**6, unidirectional=True), attach(3, 4)],
        definition,
        hooks=[{"state": State.RUNTIME, "file": "mark.sh", "data": "touch marked"}],
        location={"x": 5, "y": 10, "z": 15, "lat": 20, "lon": 30, "alt": 40, "scale": 5},
        options=settings(controlnet="172.16.0.0/24"),
        metadata={"canvas": "{}"},
    )


@pytest.mark.parametrize("definition", [False, True])
def test_a_session_has_all_that_it_was_started_with(lab, definition):
    start_with_everything(lab, definition)
    session = lab.read()
    assert session.state == (State.DEFINITION if definition else State.RUNTIME)
    assert [node.name for node in session.nodes] == ["n1", "n2", "n3", "net4"]
    there, back, _ = session.links
    assert (there.node1_id, there.options.delay, there.options.bandwidth) == (1, 3000, 0)
    assert (back.node1_id, back.options.delay, back.options.bandwidth) == (2, 0, 10**6)
    assert [(hook.file, hook.data) for hook in session.hooks] == [("mark.sh", "touch marked")]
    assert (session.location.z, session.location.lon, session.location.scale) == (15, 30, 5)
    assert values(session.options)["controlnet"] == "172.16.0.0/24"
    assert session.metadata == {"canvas": "{}"}
    assert values(session.nodes[3].wlan_config)["range"] == "333"
    assert values(session.nodes[3].mobility_config)["refresh_ms"] == "60"
    assert all(option.type != 0 for option in session.options.values())
    assert os.path.exists(f"{session.dir}/marked") != definition
    if not definition:
        assert lab.run(1, "cat said") == (0, "n1")
        sh("ping -c 1 172.16.0.2")


def test_a_session_that_is_sent_back_stays_as_it_was(lab):
    start_with_everything(lab, definition=True)
    before, saved = lab.read(), lab.SaveXml().data
    assert api.StartSession(session=before, definition=True).result
    assert (lab.read(), lab.SaveXml().data) == (before, saved)


def test_a_native_scenario_loses_nothing_to_a_client(lab):
    native = Lab(int(sh("corectl up examples/satellite.yaml")))
    read = f"curl -s --unix-socket /run/core/daemon.sock x/api/v1/sessions/{native.id}/scenario"
    before = sh(read)
    assert api.StartSession(session=native.read()).result
    assert sh(read) == before


def test_a_saved_session_opens_as_it_was(lab):
    start_with_everything(lab, definition=True)
    saved = lab.SaveXml().data
    opened = api.OpenXml(data=saved.decode(), file="/run/saved.xml", start=True)
    copy = Lab(opened.session_id)
    assert (opened.result, copy.read().file) == (True, "/run/saved.xml")
    assert copy.read().links == lab.read().links
    assert copy.run(1, "cat said") == (0, "n1")


def test_what_is_no_scenario_makes_no_session(lab):
    with refused(Code.INVALID_ARGUMENT, "broken.xml"):
        api.OpenXml(data="<scenario><devices>", file="broken.xml")
    assert [session.id for session in api.GetSessions().sessions] == [lab.id]


def test_sessions_are_made_listed_and_deleted(lab):
    assert api.CreateSession(session_id=6013).session.id == 6013
    with refused(Code.FAILED_PRECONDITION, "already"):
        api.CreateSession(session_id=6013)
    listed = [(own.id, own.state, own.dir) for own in api.GetSessions().sessions]
    assert listed == [(n, State.DEFINITION, f"/tmp/pycore.{n}") for n in (lab.id, 6013)]
    assert [own["id"] for own in corectl("ls")] == [lab.id, 6013]
    other = Lab(6013)
    assert other.CheckSession().result and other.DeleteSession().result
    assert not other.CheckSession().result and not other.DeleteSession().result
    assert not os.path.exists("/tmp/pycore.6013")
    with refused(Code.NOT_FOUND, "6013"):
        other.read()


def test_a_stopped_session_starts_again(lab):
    for _ in range(2):
        lab.start([pc(1), pc(2)], [wire(1, 2)])
        assert lab.reaches(1, 2)
        assert lab.StopSession().result
        assert (lab.read().state, os.path.exists(lab.read().dir)) == (State.SHUTDOWN, False)


def test_a_senseless_session_leaves_the_running_one_alone(lab):
    lab.start([pc(1), pc(2)], [wire(1, 2)])
    for links, cause in [([wire(1, 9)], "node 9"), ([wire(1, 2, loss=101)], "101")]:
        reply = api.StartSession(session=pb.Session(id=lab.id, nodes=[pc(1), pc(2)], links=links))
        assert not reply.result and cause in reply.exceptions[0]
    assert lab.reaches(1, 2)


def test_a_failed_start_says_why(lab):
    session = pb.Session(id=lab.id, nodes=[pc(1, services=["Absent"])])
    reply = api.StartSession(session=session)
    assert not reply.result and "Absent" in reply.exceptions[0]


def test_the_hosts_interfaces_are_listed():
    sh("ip link add near type veth peer name far")
    assert sorted(api.GetInterfaces().ifaces) == ["far", "near"]
    sh("ip link delete near")


def test_a_script_makes_a_session(lab):
    made = api.ExecuteScript(script=os.path.abspath("examples/grpc/ping.py"), args="--keep")
    assert made.session_id != lab.id and Lab(made.session_id).reaches(1, 2)


@pytest.mark.parametrize(
    "source, code, cause",
    [
        ("from core.emulator.coreemu import CoreEmu", Code.INVALID_ARGUMENT, "in-process"),
        ("raise KeyError('lost')", Code.UNKNOWN, "KeyError: 'lost'"),
    ],
)
def test_a_script_that_cannot_run_says_why(source, code, cause):
    Path("/run/script.py").write_text(source)
    with refused(code, cause):
        api.ExecuteScript(script="/run/script.py")


def test_every_call_has_been_made():
    assert len(CALLS) == 48
    assert set(CALLS) - api.called == set()
