import pytest

import ferrocore
from ferrocore import InvalidScenario, Network, Scenario


def study():
    scenario = Scenario(parameters={"count": 2}).add_nodes("a", "b").add_link("a", "b")
    scenario["record"] = {"numbers": [{"name": "n", "node": "a", "run": "echo ${{ count }}"}]}
    return scenario.add_flow("probe", "a", "b", kind="ping", duration="200ms")


def test_parameters_are_set_and_flows_are_added_and_read():
    scenario = Scenario.load(study(), {"count": "a b"}, seed=7)
    assert scenario["record"]["numbers"][0]["run"] == "echo 'a b'" and scenario["seed"] == 7
    with pytest.raises(InvalidScenario, match="did you mean `count`"):
        Scenario.load(study(), {"cuont": 1})
    with Network(study()) as network:
        network.add_flow("bulk", network["a"], "b", size="1MB")
        network.wait(30)
        assert network.flows()["bulk"]["metrics"]["bytes"] == 1e6
        assert network.flow_samples("probe")[-1]["time"] == 0.2
        network.remove_flow("bulk")
        network.start_flow("probe")
        assert list(network.flows()) == ["probe"]


def test_a_recording_a_sweep_and_its_repetition(tmp_path):
    single = ferrocore.record(study(), tmp_path / "one", {"count": 5})
    assert single.passed and single.runs[0]["n"] == 5 and single.report.exists()
    assert single.series("flows")[0]["flow"] == "probe"
    many = ferrocore.sweep(study(), tmp_path / "many", {"count": [1, "x,y"]}, jobs=1)
    assert [(run["count"], run["passed"]) for run in many.runs] == [(1, True), ("x,y", False)]
    assert "it printed `x,y`" in many.details(2)["checks"][0]["detail"]
    again = ferrocore.sweep_again(many.folder, jobs=1)
    assert not {"n", "passed", "probe.sent"} & {row["metric"] for row in again.moved}
    with pytest.raises(InvalidScenario, match="not empty"):
        ferrocore.record(study(), tmp_path / "one")
