import pytest
from core_helpers import SUBNET, eventually, wired_pair

from core._internal import mako
from core.config import ConfigString
from core.configservice.base import ConfigService, ShadowDir
from core.emulator.data import NodeOptions
from core.errors import CoreError
from core.nodes.base import CoreNode
from core.services.base import CoreService, ServiceMode
from core.services.coreservices import CoreService as LegacyService
from core.services.coreservices import ServiceManager


def with_services(session, *names):
    return session.add_node(CoreNode, options=NodeOptions(services=list(names)))


class Greeter(CoreService):
    name = "Greeter"
    group = "Tests"
    directories = ["/etc/greeter"]
    files = ["/etc/greeter/text"]
    dependencies = ["IPForward"]
    startup = ["cat /etc/greeter/text /proc/sys/net/ipv4/ip_forward >said"]
    shutdown = ["rm said"]
    default_configs = [
        ConfigString(id="word", default="hello"),
        ConfigString(id="end", default="!"),
    ]

    def data(self):
        return {"addresses": [iface.get_ip4().ip for iface in self.node.get_ifaces()]}

    def get_text_template(self, name):
        return """
        % for address in addresses:
        ${config["word"]} ${address}${config["end"]}
        % endfor
        """


class Counter(LegacyService):
    name = "Counter"
    configs = ("count.sh",)
    startup = ("sh count.sh",)
    validate = ("test -s count",)
    validation_period = 0.01

    @classmethod
    def generate_config(cls, node, filename):
        return f"echo {' '.join(service.name for service in node.services)} >count"


def test_a_service_with_templates_starts_after_its_dependency(session):
    session.service_manager.add(Greeter)
    node = with_services(session, "Greeter")
    node.create_iface(SUBNET.create_iface(node))
    node.set_service_config("Greeter", {"word": "hi"})
    assert session.instantiate() == []
    assert node.cmd("cat said") == "hi 10.0.0.1!\n1"
    session.data_collect()
    assert not node.path_exists("said")


def test_a_legacy_service_is_changed_for_one_node(session):
    ServiceManager.add(Counter)
    usual, changed = (
        with_services(session, "IPForward", "Counter"),
        with_services(session, "Counter"),
    )
    session.services.set_service_file(changed.id, "Counter", "count.sh", "echo own >count")
    assert session.instantiate() == []
    assert (usual.cmd("cat count"), changed.cmd("cat count")) == ("IPForward Counter", "own")
    assert with_services(session, "Counter").cmd("cat count") == "Counter"


def test_services_load_from_a_folder(session, tmp_path):
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates/id").write_text("${node.id}")
    (tmp_path / "own.py").write_text(
        "from core.services import base, coreservices\n"
        "class New(base.CoreService): name, files = 'New', ['id']\n"
        "class Old(coreservices.CoreService): name = 'Old'\n"
        "class Lacking(coreservices.CoreService): name, executables = 'Lacking', ['no-such']\n"
    )
    assert session.service_manager.load(tmp_path) == []
    assert ServiceManager.add_services(str(tmp_path)) == ["Lacking"]
    node = with_services(session, "New", "Old")
    assert session.instantiate() == [] and node.cmd("cat id") == "1"


def test_a_shadow_directory_is_rendered(session, tmp_path):
    (tmp_path / "conf").write_text("${node.name}")

    class Shadowed(ConfigService):
        name = "Shadowed"
        shadow_directories = [ShadowDir("/etc/shadowed", str(tmp_path), templates=True)]

    node = session.add_node(CoreNode)
    node.add_config_service(Shadowed)
    assert session.instantiate() == [] and node.cmd("cat /etc/shadowed/conf") == node.name


def test_built_in_services_take_changes_in_both_styles(session):
    from core.services.utility import UserDefinedService

    node = with_services(session, "UserDefined", "StaticRoute", "IPForward")
    node.create_iface(SUBNET.create_iface(node))
    node.set_service_config("StaticRoute", {"routes": "10.7.0.0/24 via 10.0.0.9"})
    node.services["IPForward"].set_template("ipforward.sh", "touch ${node.name}")
    session.services.set_service(node.id, UserDefinedService.name)
    own = session.services.get_service(node.id, UserDefinedService.name)
    own.configs, own.startup = ("go.sh",), ("sh go.sh",)
    session.services.set_service_file(node.id, own.name, "go.sh", "echo >>went")
    assert "10.7.0.0/24" in node.services["StaticRoute"].get_rendered_templates()["staticroute.sh"]
    assert not node.path_exists(node.name) and session.instantiate() == []
    assert "10.7.0.0/24 via 10.0.0.9" in node.cmd("ip route") and node.path_exists(node.name)
    went = node.directory / "went"
    eventually(lambda: went.exists() and went.read_text() == "\n")
    node.services["UserDefined"].restart()
    eventually(lambda: went.read_text() == "\n\n")


def test_the_default_route_is_cores_and_yields_to_the_scripts(session):
    a, b = wired_pair(session)
    b.cmd("ip route add default via 10.0.0.77")
    assert session.instantiate() == []
    assert "via 10.0.0.1 " in a.cmd("ip route show default")
    assert b.cmd("ip route show default") == "default via 10.0.0.77 dev eth0"


def test_a_failure_is_returned_and_other_nodes_still_boot(session):
    class Invalid(CoreService):
        name = "Invalid"
        validate = ["echo not yet >&2; false"]
        validation_mode = ServiceMode.NON_BLOCKING
        validation_timer = 0

    session.service_manager.add(Invalid)
    broken, good, _ = (with_services(session, own) for own in ["IPForward", "IPForward", "Invalid"])
    broken.services["IPForward"].set_template("ipforward.sh", "exit 7")
    first, second = map(str, session.instantiate())
    assert broken.name in first and "7" in first and "not yet" in second
    assert good.cmd("cat /proc/sys/net/ipv4/ip_forward") == "1"


@pytest.mark.parametrize(
    ("template", "text"),
    [
        ("a ${ {'k': '}'}['k'] } $b ${1 + 1}", "a } $b 2"),
        ("$${}{HOME}", "${HOME}"),
        ("## note\n  %% x\none \\\ntwo", "  % x\none two"),
        ("% if missing:\nno\n% elif n > 1:\nyes\n% else:\nno\n% endif\n", "yes\n"),
        ("<%\n  m = n * 2\n%>${m}<%doc>x</%doc><%text>${n}</%text>", "4${n}"),
        ("% for a in 'xy':\n% for b in 'z':\n% endfor\n${loop.index}${a}\n% endfor", "0x\n1y\n"),
        ("${' <a> ' | trim, h} ${(n | 1)}", "&lt;a&gt; 3"),
    ],
)
def test_mako(template, text):
    assert mako.render(template, {"n": 2}) == text


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ('<%include file="x"/>', "<%include>"),
        ("% if 1:\n", "not closed"),
        ("% endif\n", "closes nothing"),
        ("${n", "not closed"),
        ("${missing}", "`missing` is not defined"),
    ],
)
def test_a_bad_template_names_its_fault(template, cause):
    with pytest.raises((CoreError, NameError), match=cause):
        mako.render(template, {})
