import importlib
import os

import pytest
from core_helpers import run_script

from core._internal import service_names
from core.emulator.data import LinkOptions, NodeOptions
from core.errors import CoreError
from core.nodes.base import CoreNode
from core.nodes.network import SwitchNode


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("import core.emulator.emudata", "core.emulator.emudata; .* core.emulator.data"),
        ("import core.nodes.netwrk", "core.nodes.netwrk; the nearest name is `network`"),
        ("from core.nodes.network import Switch", "network.Switch; .* `SwitchNode`"),
        ("from core.services.quagga import QuaggaService", "quagga.QuaggaService"),
    ],
)
def test_an_unknown_import_names_an_alternative(statement, message):
    with pytest.raises(ImportError, match=message):
        exec(statement)


def test_what_is_not_offered_can_be_imported_but_not_used(session):
    from core.nodes.lxd import LxcNode

    assert not isinstance(session.add_node(SwitchNode), LxcNode)
    with pytest.raises(CoreError, match="LXC.*DockerNode"):
        LxcNode()


def test_nothing_unknown_is_ignored(session, caplog):
    switch = session.add_node(SwitchNode)
    with pytest.raises(AttributeError, match="SwitchNode.brname; .* not on the host"):
        _ = switch.brname
    with pytest.raises(AttributeError, match="LinkOptions.per; use loss"):
        LinkOptions().per = 5
    with pytest.raises(AttributeError, match="nearest name is `services`"):
        CoreNode.create_options().service = ["SSH"]
    with pytest.raises(TypeError, match="interface_one"):
        session.add_link(1, 2, interface_one=None)
    with pytest.raises(CoreError, match="`ovs`; .* OvsService"):
        session.options.set("ovs", "1")
    session.add_node(CoreNode, options=NodeOptions(image="ubuntu"))
    assert "no use for the option `image`" in caplog.text
    session.options.set("control_net", "172.16.0.0/24")
    assert "`control_net` is kept, but has no effect" in caplog.text


def test_each_of_cores_service_classes_stands_for_a_built_in_service():
    for module in service_names.LEGACY_MODULES:
        for class_name, name in service_names.classes(module).items():
            assert getattr(importlib.import_module(module), class_name).name == name
    from core.configservices.utilservices.services import SshService as of_core_8
    from core.services.defaults.utilservices.services import SshService

    assert SshService is of_core_8 and "/etc/ssh/sshd_config" in SshService.files


def test_the_grpc_client_comes_from_the_users_own_core(tmp_path):
    package = tmp_path / "core/api/grpc"
    package.mkdir(parents=True)
    for folder in (package, package.parent, package.parent.parent):
        (folder / "__init__.py").touch()
    (package / "client.py").write_text(
        "from core.emulator.data import IpPrefixes\n"
        "from core.errors import CoreError\n"
        "from core.utils import SetQueue\n"
    )
    script = "from core.api.grpc import client; print(client.__file__)"
    result = run_script(script, PYTHONPATH=f"{os.environ['PYTHONPATH']}:{tmp_path}")
    assert result.stdout == f"{package}/client.py\n", result.stderr
    hidden = "import sys, core; sys.path[:] = []; from core.api.grpc import client"
    assert "CORE is not installed" in run_script(hidden).stderr
