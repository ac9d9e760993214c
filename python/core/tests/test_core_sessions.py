import subprocess
from pathlib import Path

import pytest
from core_helpers import daemon_view, eventually, members, reaches, run_script, sends, wired_pair

from core.emulator.data import LinkOptions, NodeOptions
from core.emulator.enumerations import EventTypes
from core.errors import CoreError
from core.nodes.base import CoreNode
from core.nodes.network import SwitchNode, WlanNode
from core.nodes.wireless import WirelessNode
from core.services.base import CustomCoreService
from core.xml.corexml import CoreXmlReader


def test_hooks_and_handlers_follow_the_states(session, tmp_path):
    node = session.add_node(CoreNode, name="n")
    log, seen = tmp_path / "log", []
    for state in (EventTypes.RUNTIME_STATE, EventTypes.SHUTDOWN_STATE):
        session.add_hook(state, "hook.sh", f"echo $SESSION_STATE $(vcmd -c n -- hostname) >>{log}")
    session.add_state_hook(EventTypes.RUNTIME_STATE, lambda state: seen.append(node.alive()))
    session.event_handlers.append(lambda event: seen.append(event.event_type.name))
    session.add_event(0.01, node.id, data="touch happened")
    session.instantiate()
    eventually(lambda: node.path_exists("happened"))
    session.shutdown()
    assert seen == ["INSTANTIATION_COMPLETE", True, "RUNTIME_STATE", "SHUTDOWN_STATE"]
    assert log.read_text() == "EventTypes.RUNTIME_STATE n\nEventTypes.SHUTDOWN_STATE n\n"
    assert not session.directory.exists() and not session.nodes and not node.up


def test_a_failing_shutdown_hook_still_ends_the_session(session):
    session.add_node(CoreNode)
    session.add_hook(EventTypes.SHUTDOWN_STATE, "bad.sh", "echo why; exit 4")
    with pytest.raises(CoreError, match="bad.sh exited with status 4: why"):
        session.shutdown()
    assert not session.directory.exists()


def test_a_session_with_a_chosen_number_has_that_folder(emulator):
    session = emulator.create_session(123456789)
    session.set_state(EventTypes.CONFIGURATION_STATE)
    node = session.add_node(CoreNode)
    folder = Path("/tmp/pycore.123456789")
    assert (folder / "CoreNode1.conf").is_dir() and node.cmd("printenv SESSION") == "123456789"
    with pytest.raises(CoreError, match="cannot make session 123456789"):
        emulator.create_session(123456789)
    assert emulator.delete_session(session.id) and not folder.exists()


def test_the_host_reaches_nodes_on_a_control_network(session):
    early = session.add_node(CoreNode)
    session.options.set("controlnet", "172.16.0.0/24")
    session.instantiate()
    late = session.add_node(CoreNode)
    for node in (early, late):
        (iface,) = node.get_ifaces()
        subprocess.run(["ping", "-c1", "-w10", str(iface.get_ip4().ip)], check=True)
        assert iface.name == "ctrl0" and not node.get_ifaces(control=False)
    assert Path("/sys/class/net", session.get_control_net(0).brname).exists()


def test_a_node_for_a_server_outside_a_cluster_runs_here_and_says_so(session, caplog):
    session.distributed.add_server("far", "127.0.0.1")
    node = session.add_node(CoreNode, server="far")
    node.create_file("file", "text")
    assert node.cmd("cat file") == "text" and "runs on this machine, not on `far`" in caplog.text


def test_a_saved_session_opens_as_it_was(session, emulator, tmp_path):
    class Own(CustomCoreService):
        name, files, defined_templates = "Own", ["own"], {"own": "usual"}

    session.service_manager.add(Own)
    session.set_location(47.5, -122.1, 2.0, 150.0)
    session.metadata["note"] = "kept"
    session.add_hook(EventTypes.RUNTIME_STATE, "hook.sh", "touch hooked")
    a, b = wired_pair(session, LinkOptions(delay=1500, bandwidth=10**7, buffer=20))
    session.update_link(b.id, a.id, 0, 0, LinkOptions(delay=0, dup=1, unidirectional=True))
    wlan, air = session.add_node(WlanNode), session.add_node(WirelessNode)
    wlan.updatemodel({"range": "120", "error": "2.5"})
    air.set_config({"max-range": "500"})
    (tmp_path / "walk.scen").write_text("$node_(6) set X_ 10\n$node_(6) set Y_ 0\n")
    session.mobility.set_model_config(wlan.id, "ns2script", {"file": "walk.scen", "autostart": "1"})
    members(session, wlan, 5, 10)
    members(session, session.add_node(SwitchNode), 0)
    custom = session.add_node(CoreNode, options=NodeOptions(services=["Own", "IPForward"]))
    custom.services["Own"].set_template("own", "changed for ${node.name}")
    first, second = tmp_path / "first.xml", tmp_path / "second.xml"
    session.save_xml(first)

    opened = emulator.create_session()
    opened.open_xml(first)
    opened.name = None
    opened.save_xml(file_name=str(second))
    assert second.read_text() == first.read_text()
    opened.open_xml(first, start=True)
    assert reaches(opened.get_node(a.id, CoreNode), b) and (opened.directory / "hooked").exists()
    assert opened.get_node(custom.id, CoreNode).cmd("cat own") == f"changed for {custom.name}"
    assert len(daemon_view(opened).request("GET", "/clock")["mobility"]) == 1


def test_a_reader_adds_to_a_session_whose_nodes_run(session, emulator, tmp_path):
    a, b = wired_pair(session, LinkOptions(delay=1500))
    session.save_xml(tmp_path / "pair.xml")
    other = emulator.create_session()
    other.set_state(EventTypes.CONFIGURATION_STATE)
    CoreXmlReader(other).read(tmp_path / "pair.xml")
    assert reaches(other.nodes[a.id], b) and sends(other) == [{"delay": "1.5ms"}] * 2


def test_a_file_that_cannot_be_opened_leaves_the_session_alone(session, tmp_path):
    node = session.add_node(CoreNode)
    path = tmp_path / "radio.xml"
    path.write_text(
        '<scenario><networks><network id="1" name="e" type="EMANE"/></networks></scenario>'
    )
    with pytest.raises(CoreError, match="EMANE model ``; use one of emane_rfpipe"):
        session.open_xml(path, start=True)
    assert node.alive()


def test_a_session_ends_with_its_script():
    result = run_script("""
        from core.emulator.coreemu import CoreEmu
        print(CoreEmu().create_session().directory)
    """)
    assert result.stdout.startswith("/tmp/pycore.") and not Path(result.stdout.strip()).exists()
