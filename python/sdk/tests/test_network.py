import csv
import json
import re
import socket
import subprocess

import pytest
from support import CHECKOUT, lan, output, packet_blocks, pair, wait_for

import ferrocore
from ferrocore import Daemon, Network, Scenario, views


def session_ids():
    return [session["id"] for session in Daemon.default().sessions()]


def test_a_with_block_starts_and_removes_the_network_even_after_an_exception():
    with pytest.raises(ZeroDivisionError), Network({"nodes": {"a": {}}}) as network:
        assert network.state == "runtime" and network.id in session_ids()
        with Network.attach(network.id) as same:
            assert [node.name for node in same.nodes] == ["a"]
        assert "a" in network and "b" not in network
        _ = 1 / 0
    assert network.id not in session_ids()
    network.close()


def test_a_start_that_fails_leaves_no_session():
    network = Network(pair().add_hook("runtime", "exit 3"))
    with pytest.raises(ferrocore.RequestError, match="hook") as raised, network:
        pass
    assert raised.value.status == 500 and network.id not in session_ids()


def test_a_bad_scenario_is_refused_with_its_cause(tmp_path):
    with pytest.raises(ferrocore.InvalidScenario, match="no node `c`") as raised:
        Network(pair().add_link("a", "c"))
    assert raised.value.status == 422
    assert raised.value.problems[0]["path"].startswith("/links/1/ends/1")
    with pytest.raises(ferrocore.InvalidScenario, match="^the time `3` has no unit.*1.5s$"):
        Network(pair(delay=3))
    with pytest.raises(ferrocore.InvalidScenario, match="dealy"):
        Network(pair(dealy="3ms"))
    (tmp_path / "bad.yaml").write_text("version: 1\nnodes: {a: {tpye: pc}}\n")
    with pytest.raises(ferrocore.InvalidScenario, match="bad.yaml: .*line 2"):
        Network(tmp_path / "bad.yaml")
    with pytest.raises(FileNotFoundError):
        Network(tmp_path / "absent.yaml")


def test_the_builder_shares_nothing_and_refuses_a_repeated_name():
    first = Scenario(routing="none").add_nodes("a", "b", sysctl={})
    second = first.copy().add_link("a", "b")
    second["nodes"]["a"]["sysctl"]["x"] = 1
    with pytest.raises(ValueError, match="named a"):
        first.add_nodes("c", "a")
    nodes = {"a": {"sysctl": {}}, "b": {"sysctl": {}}}
    assert first == {"version": 1, "routing": "none", "nodes": nodes}
    assert second["nodes"]["b"] == {"sysctl": {}}


EVERY_PATH = """
version: 1
service_dirs: [more]
control: [{subnet: 172.16.0.0/24, script: control.sh}]
nodes: {a: {}, b: {}, c: {type: docker, image: x, binds: [{source: data, path: /data}]}}
links:
  - {ends: [a, b], packet_trace: down, reverse: {packet_trace: none}}
  - {ends: [a, c], reverse: {packet_trace: sub/up}}
mobility: [{script: moves.scen, on_start: start.sh, on_pause: /pause.sh, on_stop: stop.sh}]
timeline:
  - {link: [a, b], trace: train.csv}
  - {at: 1s, link: [a, b], set: {packet_trace: later}}
"""


@pytest.mark.parametrize("name", ["net.yaml", "net.xml"])
def test_a_files_paths_are_those_that_corectl_finds(tmp_path, name):
    def convert(source, target):
        subprocess.run(["corectl", "convert", source, target], check=True, capture_output=True)

    def paths(text):
        return sorted(re.findall(r'"(/.*?|none)"', text))

    here, elsewhere = tmp_path / "here", tmp_path / "elsewhere"
    for folder in (here / "services", elsewhere):
        folder.mkdir(parents=True)
    (here / "moves.scen").touch()
    (here / "net.yaml").write_text(EVERY_PATH)
    convert(here / "net.yaml", here / "net.xml")
    xml = (here / "net.xml").read_text()
    (here / "net.xml").write_text(xml.replace("moves.scen", "/home/author/moves.scen"))
    convert(here / name, elsewhere / "net.json")
    loaded = Scenario.load(here / name)
    assert loaded["mobility"][0]["script"] == str(here / "moves.scen")
    assert paths(json.dumps(loaded)) == paths((elsewhere / "net.json").read_text())


def test_a_file_runs_from_any_folder_and_a_dicts_paths_are_the_callers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Network(CHECKOUT / "examples/train.yaml") as network:
        assert network.view()["name"] == "train"
    (tmp_path / "steady").write_text("1\n")
    with Network(pair(packet_trace="steady")) as network:
        network.link("a", "b").set(packet_trace="./steady")
        assert network["a"].ping("b")


def test_nodes_and_links_come_and_go(network):
    a, b = network.add_node("a"), network.add_node("b", "router")
    first = network.add_link(a, b)
    second = network.add_link({"node": b, "interface": "wan", "addresses": ["10.9.0.1/24"]}, "a")
    assert network.links == a.links == [first, second] and network.nodes == [a, b]
    assert second.ends == ("b", "a") and a.ping("10.9.0.1")
    assert network.link("a", "b:wan") == second
    with pytest.raises(ferrocore.Error, match="2 links join"):
        network.link(a, b)
    first.remove()
    assert network.link(a, b) == second
    b.remove()
    for ask in (first.view, b.view, lambda: network.link(a, b), lambda: a.address):
        with pytest.raises(ferrocore.NotFound):
            ask()
    with pytest.raises(ferrocore.NotFound, match="a/../b c"):
        network["a/../b c"]


@pytest.mark.ferrocore(pair())
def test_a_link_is_impaired_one_way_and_taken_down(network):
    a, link = network["a"], network.link("a", "b")
    assert a.ping("b", family="ipv6").address == network["b"].address6
    link.set(delay="10ms", sender="b")
    assert [end["sends"] for end in link.view()["ends"]] == [{}, {"delay": "10ms"}]
    assert a.ping("b", count=1).min_ms >= 10
    link.set(loss="100%", sender=a)
    assert not a.ping("b", count=2, timeout=0.05)
    assert link.counters(a)["drops"]["loss"] >= 2 and link.counters("b")["drops"]["loss"] == 0
    link.set(loss="0%", cost=5)
    link.down()
    assert output(a, "cat /sys/class/net/eth0/carrier") == "0"
    link.up()
    wait_for(lambda: all(network.ping_all(count=1)))


@pytest.mark.ferrocore(lan("a", "b"))
def test_apply_changes_only_what_differs(network):
    pid = network["a"].view()["pid"]
    wanted = network.scenario().add_node("c").add_link("c", "lan")
    planned = network.apply(wanted, dry_run=True)
    assert "c" not in network
    assert network.apply(wanted) == planned
    assert [change["subject"] for change in planned] == ["node c", "link 3 (c, lan)"]
    assert network["a"].view()["pid"] == pid and network["a"].trace("c")["reached"]
    assert "c:" in network.export() and "<scenario" in network.export("xml")
    assert json.loads(network.export("json"))["nodes"].keys() == {"a", "b", "c", "lan"}
    network["c"].sysctl({"net.ipv4.tcp_ecn": 1})
    assert output(network["c"], "cat /proc/sys/net/ipv4/tcp_ecn") == "1"


def test_checks_and_the_timeline_raise_when_they_fail(start_network):
    scenario = pair().add_check(ping=["a", "b"]).at("0s", check={"node": "a", "run": "true"})
    network = start_network(scenario)
    assert len(network.check()) == len(network.wait()) == 1
    assert network.clock("pause")["paused"] and not network.clock("resume")["paused"]
    network.apply(scenario.add_check(name="doomed", node="a", run="false"))
    with pytest.raises(ferrocore.CheckFailed, match="^doomed: "):
        network.check()
    with pytest.raises(ferrocore.CheckFailed, match="false"):
        start_network(pair().at("0s", node="a", run="false")).wait()
    with pytest.raises(TimeoutError):
        start_network(Scenario(duration="1h")).wait(timeout=0)


def test_tasks_are_checked(start_network):
    scenario = pair().add_check(task="make", node="a", run="test -e made")
    scenario["tasks"] = [{"name": "make", "hint": "touch"}]
    network = start_network(scenario)
    assert network.check_tasks()[0]["hint"] == "touch"
    network["a"].run(["touch", "made"], check=True)
    assert network.check_tasks()[0]["passed"]


def test_events_are_kept_until_read_and_end_with_the_session():
    network = Network(pair())
    with network.events() as events, Daemon.default().events() as everyones:
        with pytest.raises(TimeoutError):
            events.get(timeout=0)
        with network:
            network.add_node("c")
        assert events.get("changed")["changes"][0]["subject"] == "node c"
        assert [event["type"] for event in events][-1] == "deleted"
        assert everyones.get("deleted")["session"] == network.id


@pytest.mark.ferrocore(Scenario(pair(delay="1ms"), engine="userspace"), capture=False)
def test_a_capture_and_a_log_have_the_packets(network, tmp_path):
    link = network.link("a", "b")
    with (
        link.capture(tmp_path / "all", at="b") as whole,
        link.capture(tmp_path / "two", count=2) as two,
        link.log(tmp_path / "log", sender="a"),
        network["a"].socket(type=socket.SOCK_DGRAM) as sender,
    ):
        sender.sendto(b"needle" * 100, ("b", 9))
        two.wait(30)
        wait_for(lambda: b"needle" in (tmp_path / "all").read_bytes())
        wait_for(lambda: "departure,642" in (tmp_path / "log").read_text())
    assert len(packet_blocks(two.path)) == 2
    assert any(b"needle" * 100 in block for block in packet_blocks(whole.path))
    assert next(csv.reader((tmp_path / "log").read_text().splitlines()))[0] == "time"
    with pytest.raises(FileNotFoundError):
        link.capture(tmp_path / "no/folder")


def radios():
    scenario = Scenario().add_node("air", "wlan").add_nodes("a", "b", position=[10, 10])
    return scenario.add_link("a", "air").add_link("b", "air")


def test_radios_move_in_and_out_of_range(start_network):
    script = '$node_(2) set X_ 10\n$node_(2) set Y_ 10\n$ns_ at 0 "$node_(2) setdest 20 10 0.01"\n'
    mobility = [{"name": "walk", "script": "walk", "manual": True}]
    network = start_network(Scenario(radios(), files={"walk": script}, mobility=mobility))
    assert [contact["nodes"] for contact in network.contacts()] == [["a", "b"]]
    assert [contact["linked"] for contact in network["b"].move((9000, 0))] == [False]
    network["air"].set_pair("a", "b", linked=True)
    assert network["a"].ping("b")
    network["air"].set_pair("a", "b")
    assert network.contacts() == []
    network.move({"b": network["a"].view()["geo"]})
    assert len(network.contacts()) == 1
    network.mobility("walk", "start")
    assert network.clock()["mobility"][0]["state"] == "playing"


def test_a_service_is_stopped_and_started(network):
    configure = {"UserDefined": {"startup": ["echo >>starts"]}}
    a = network.add_node("a", services=["UserDefined"], configure=configure)
    a.service("UserDefined", "stop")
    assert [service["started"] for service in a.services()] == [False]
    a.service("UserDefined", "start")
    wait_for(lambda: output(a, "wc -l <starts") == "2")


def test_saving_keeps_what_was_typed_and_warns_of_the_rest(network):
    output(network.add_node("a"), "echo typed >notes; head -c 2M /dev/zero >big")
    with pytest.warns(UserWarning, match="big, which is larger"):
        assert "typed" in network.save()
    assert "typed" not in network.export()


def test_the_views_have_only_keys_that_the_api_describes():
    schemas = Daemon.default().request("GET", "/openapi.json")["components"]["schemas"]

    def keys(schema):
        schema = schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
        return set(schema.get("properties", ())).union(*map(keys, schema.get("allOf", ())))

    renamed = {
        "Change": "Difference",
        "Counters": "DirectionCounters",
    }
    for name, view in vars(views).items():
        if isinstance(view, type) and issubclass(view, dict) and not name.startswith("_"):
            schema = schemas.get(f"{name}View") or schemas[renamed.get(name, name)]
            assert set(view.__annotations__) <= keys(schema), name
