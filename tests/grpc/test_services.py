"""Calls about services."""

import services_pb2
from client import Code, api, pb, pc, refused, wire

Action = services_pb2.ServiceAction


def test_the_catalogue_has_every_service_that_a_node_gets_by_default(lab):
    known = {service.name for service in api.GetConfig().services}
    assert known >= {name for own in lab.read().default_services for name in own.services}


def test_a_created_service_runs_and_is_controlled(lab):
    service = {
        "name": "Greeter",
        "files": ["greet.sh"],
        "startup": ["sh greet.sh"],
        "validate": ["test -e greeting"],
        "shutdown": ["rm greeting"],
    }
    templates = {"greet.sh": "echo hello ${node.name} >greeting"}
    for recreate, result in [(False, True), (False, False), (True, True)]:
        reply = api.CreateService(service=service, templates=templates, recreate=recreate)
        assert reply.result == result
    lab.start([pc(1, services=["Greeter"])])
    assert lab.run(1, "cat greeting") == (0, "hello n1")
    assert lab.GetServiceDefaults(node_id=1, name="Greeter").templates == templates
    actions = [Action.STOP, Action.VALIDATE, Action.START, Action.RESTART, Action.VALIDATE]
    results = [lab.ServiceAction(node_id=1, service="Greeter", action=a).result for a in actions]
    assert results == [True, False, True, True, True]
    with refused(Code.NOT_FOUND, "SSH"):
        lab.ServiceAction(node_id=1, service="SSH")
    with refused(Code.INVALID_ARGUMENT, "greet.sh"):
        api.CreateService(service=service, recreate=True)


def test_a_service_of_a_node_that_does_not_run_is_stopped(lab):
    lab.AddNode(node=pc(1))
    assert lab.ServiceAction(node_id=1, service="DefaultRoute", action=Action.STOP).result


def test_every_services_defaults_can_be_sent_back_as_a_nodes_own(lab):
    """The GUI's dialog does that, with the templates or with what they have rendered."""

    def define(name, **configs):
        node = pb.Node(id=1, name="n1", services=[name], service_configs=configs)
        lab.start([node, pc(2)], [wire(1, 2)], definition=True)
        return lab.GetServiceRendered(node_id=1, name=name).rendered

    lacking_a_peer = {
        "VPNClient": "no node runs VPNServer",
        "DHCPRelay": "no node runs DHCP,",
        "DHCPv6Relay": "no node runs DHCPv6",
        "VRRP": "another node that runs VRRP",
    }
    for service in api.GetConfig().services:
        usual = define(service.name)
        defaults = lab.GetServiceDefaults(node_id=1, name=service.name)
        assert set(defaults.templates) == set(usual) == set(service.files), service.name
        config = {name: option.value for name, option in defaults.config.items()}
        own = services_pb2.ServiceConfig(templates=defaults.templates, config=config)
        changed = define(service.name, **{service.name: own})
        if service.name in lacking_a_peer:
            assert all(lacking_a_peer[service.name] in text for text in changed.values())
        else:
            assert changed == usual and "cannot be rendered" not in str(usual), service.name
            edited = services_pb2.ServiceConfig(templates=usual)
            joined = {name: text.replace("\\\n", "") for name, text in usual.items()}
            assert define(service.name, **{service.name: edited}) == joined, service.name
        assert lab.GetNodeService(node_id=1, name=service.name).config == config


def test_an_unknown_service_is_not_found(lab):
    lab.AddNode(node=pc(1))
    for call in (lab.GetServiceDefaults, lab.GetServiceRendered, lab.GetNodeService):
        with refused(Code.NOT_FOUND, "Absent"):
            call(node_id=1, name="Absent")
