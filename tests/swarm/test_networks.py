import pickle

import networkx as nx
import numpy as np
import pytest

from experiments.inputs.parse import read_data
from swarm import InputError
from swarm.networks import Network, checked_network
from tests.sampling import assert_mean


def degrees(table, bees=40, run=0):
    network = checked_network(table | {"per_run": True}, bees).draw(bees, [1, 2, 3, 4], run)
    return np.bincount(network.links[:, 1], minlength=bees)


@pytest.mark.parametrize("degree", [0, 3, 20, 38, 39])
def test_regular_graphs_of_any_density(degree):
    assert (degrees({"kind": "random_regular", "degree": degree}) == degree).all()


def test_degree_is_the_mean_number_of_neighbours():
    assert (degrees({"kind": "small_world", "degree": 6, "rewiring": 0}) == 6).all()
    rewired = degrees({"kind": "small_world", "degree": 6, "rewiring": 0.5})
    assert rewired.mean() == 6 < rewired.max()
    assert degrees({"kind": "scale_free", "degree": 6}).mean() == 6 * (40 - 3) / 40


@pytest.mark.parametrize("degree", [5, 38.5])
def test_a_geometric_graph_has_its_degree_in_spite_of_the_walls(degree):
    table = {"kind": "random_geometric", "degree": degree}
    assert_mean([degrees(table, run=run).mean() for run in range(150)], degree)


def test_a_radius_joins_the_bees_that_are_so_near():
    network = checked_network({"kind": "random_geometric", "radius": 0.3}, 40).draw(40, [1], 0)
    near = np.linalg.norm(network.positions[:, None] - network.positions, axis=2) <= 0.3
    np.testing.assert_array_equal(network.links, np.argwhere(near & ~np.eye(40, dtype=bool)))


def test_a_family_reads_back_from_its_text():
    family = checked_network({"kind": "small_world", "degree": 4.0, "rewiring": 1e-5, "seed": 3}, 40)
    assert checked_network(read_data("network", str(family)), 40) == family


def test_the_text_of_a_network_follows_its_content():
    path = Network.from_graph(nx.path_graph(4))
    assert str(path) == str(pickle.loads(pickle.dumps(path))) != str(Network.from_graph(nx.star_graph(3)))
    assert str(path) == str(Network.from_graph(nx.MultiGraph([(0, 1), (1, 0), (1, 2), (2, 3)])))
    assert str(path) != str(Network.from_graph(nx.path_graph(4, nx.DiGraph)))


def test_weights_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="weights"):
        checked_network(nx.karate_club_graph(), 34)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ("links.txt", "read_network"),
        ([(0, 1)], "a NetworkX graph"),
        (nx.Graph(), "no nodes"),
        ({"degree": 4}, "the kind of network"),
        ({"kind": "smallworld"}, "did you mean small_world"),
        ({"kind": "well_mixed", "degree": 4}, "takes no settings"),
        ({"kind": "small_world", "degree": 4}, "add rewiring"),
        ({"kind": "small_world", "degree": 4, "rewiring": 10}, "at most 1"),
        ({"kind": "small_world", "degree": 5, "rewiring": 0}, "must be even"),
        ({"kind": "scale_free", "degre": 4}, "did you mean degree"),
        ({"kind": "scale_free", "degree": 0}, "2 or more"),
        ({"kind": "random_regular", "degree": 3}, "odd number of bees"),
        ({"kind": "random_regular", "degree": 10_002}, "at most 10000"),
        ({"kind": "random_regular", "degree": 4, "per_run": "yes"}, "true or false"),
        ({"kind": "random_geometric", "degree": 4, "radius": 0.1}, "either degree or radius"),
        ({"kind": "random_geometric", "radius": 2}, "50,005,000 links"),
    ],
)
def test_bad_networks_are_refused(network, message):
    with pytest.raises(InputError, match=message):
        checked_network(network, 10_001)
