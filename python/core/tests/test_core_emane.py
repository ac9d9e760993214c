import pytest
from core_helpers import SUBNET, daemon_view, is_cut_off, members, reaches

from core.emane.models.commeffect import EmaneCommEffectModel
from core.emane.nodes import EmaneNet, EmaneOptions
from core.emane.rfpipe import EmaneRfPipeModel
from core.emulator.data import LinkOptions
from core.errors import CoreError


def test_settings_and_path_losses_take_effect_and_are_saved(session, tmp_path, caplog):
    name = EmaneRfPipeModel.name
    air = session.add_node(EmaneNet, options=EmaneOptions(emane_model=name))
    a, b = members(session, air, 0, 100)
    session.emane.set_config(b.id, name, {"txpower": 3, "flowcontrolenable": "1"})
    assert session.instantiate() == [] and reaches(a, b)
    assert "not on EMANE itself" in caplog.text and "flowcontrolenable=1" in caplog.text
    nems = [session.emane.get_nem_id(node.get_iface(0)) for node in (a, b)]
    session.emane.event_manager.publish_pathloss(*nems, forward1=70, forward2=80)
    (contact,) = daemon_view(session).contacts()
    assert (nems, [own["signal"] for own in contact["directions"]]) == ([1, 2], [-70, -77])
    with pytest.raises(CoreError, match="`fast` is not a valid `datarate`"):
        air.updatemodel({"datarate": "fast"})
    session.emane.event_manager.publish_pathloss(*nems, forward1=150)
    assert is_cut_off(a, b)
    session.save_xml(tmp_path / "air.xml")
    session.open_xml(tmp_path / "air.xml")
    assert session.emane.get_config(b.id, name)["txpower"] == "3"
    assert session.get_node(air.id, EmaneNet).wireless_model.name == name


def test_a_model_may_come_after_the_links(session):
    air = session.add_node(EmaneNet)
    a, b = members(session, air, 0, 1e6)
    with pytest.raises(CoreError, match="has no EMANE model"):
        session.instantiate()
    session.emane.set_model(air, EmaneCommEffectModel)
    assert session.instantiate() == [] and reaches(a, b)
    air.linkconfig(a.get_iface(0), LinkOptions(delay=40_000), b.get_iface(0))
    reply = a.cmd(f"ping -c 1 {SUBNET.ip4_address(b.id)}")
    assert float(reply.split("time=")[1].split()[0]) >= 40
