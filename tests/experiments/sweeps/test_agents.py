import pytest

import swarm
from experiments import sweep
from experiments.inputs.networks import read_network
from swarm import InputError, Learned, Model

nx = pytest.importorskip("networkx")
RING = "".join(f"{i} {(i + 1) % 20}\n" for i in range(20))


def signals(r=1, **settings):
    runs = swarm.simulate(Model.best_of_n(3, 5, 0.9, r), 20, 40, 3, seed=1, method="agents", **settings)
    return runs.summary().signals


def test_the_settings_of_agents_are_axes(run):
    networks = ["well_mixed", {"kind": "random_regular", "degree": [4, 6]}, nx.cycle_graph(20)]
    table = run(method=["gillespie", "agents"], network=networks, zealots=[[0, 0, 0], [0, 2, 0]]).summary
    assert table["method"].tolist() == ["gillespie"] * 2 + ["agents"] * 8
    assert table["network"][[2, 4]].tolist() == ["well_mixed", "random_regular(degree=4, per_run=false)"]
    assert table["network.degree"].dropna().tolist() == [4, 4, 6, 6]
    assert table["signals"][7] == signals(network={"kind": "random_regular", "degree": 6}, zealots=[0, 2, 0])
    assert table["signals"][8] == signals(network=nx.cycle_graph(20))


def test_gains_movement_listening_and_visits_are_axes(run):
    arena = {"kind": "moving", "radius": 0.3, "speed": 1}
    table = run(
        method="agents",
        r={"kind": "learned", "discovery": [0.5, -0.5]},
        network=arena | {"walls": [True, False]},
        listen=["neighbours", "signallers"],
        assessment=[0, 0.1],
    ).summary
    axes = ["r.discovery", "network.walls", "listen", "assessment"]
    assert len(table[axes].drop_duplicates()) == table["cell"].nunique() == 16
    last = {"network": arena | {"walls": False}, "listen": "signallers", "assessment": 0.1}
    assert table["signals"][15] == signals(Learned(discovery=-0.5), **last)


def test_range_speed_and_turning_are_axes(run):
    numbers = {"radius": [0.2, 0.4], "speed": [0, 2], "turning": [0, 5]}
    table = run(method="agents", network={"kind": "moving"} | numbers).summary
    for row in table.to_dict("records"):
        arena = {"kind": "moving"} | {name: row[f"network.{name}"] for name in numbers}
        assert row["signals"] == signals(network=arena)
    assert len(table) == 8 and table["signals"].nunique() >= 6  # turning need not matter to a bee that stands


def test_a_cell_follows_the_content_of_its_edge_list(tmp_path, computed):
    def go(name, links):
        (tmp_path / name).write_text(links)
        keys = f"seed = 1\nbees = 20\nruns = 40\nt_max = 3\nmethod = 'agents'\nnetwork = '{name}'"
        (tmp_path / "spec.toml").write_text(keys)
        return sweep(tmp_path / "spec.toml", tmp_path / "out", n_jobs=1, report=False).summary

    assert go("ring.txt", RING)["signals"][0] == signals(network=read_network(tmp_path / "ring.txt"))
    computed.clear()
    go("renamed.txt", RING)
    assert computed == []
    with pytest.raises(InputError, match=r"network = renamed\.txt \(20 bees, 20 links.* 21 links"):
        go("renamed.txt", RING + "0 10\n")
