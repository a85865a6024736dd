import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxgrn
from jaxgrn.search import mutations
from jaxgrn.search.metropolis import ceiling

COUNT = 4096
DRAWS = np.random.default_rng(0).random((COUNT, mutations.DRAWS), np.float32)
DRAWS[:2] = [[0], [np.nextafter(np.float32(1), 0)]]
MAPPED = {
    name: jax.jit(jax.vmap(getattr(mutations, name), (None, None, 0)))
    for name in ("link_mutation", "rewiring", "free_mutation")
}


def offspring(name, matrix, mask, links=0):
    return np.asarray(MAPPED[name](matrix, mutations.Room(mask, links), DRAWS))


def network(seed, density):
    rng = np.random.default_rng(seed)
    mask = (rng.random((6, 6)) < 0.6) | np.eye(6, dtype=bool)
    return (rng.choice([-1, 1], (6, 6)) * (rng.random((6, 6)) < density) * mask).astype(np.int8), mask


networks = st.builds(network, st.integers(0, 1000), st.sampled_from([0, 0.1, 0.5, 0.9, 1]))


@given(networks)
def test_link_mutation_adds_or_removes_one_link(case):
    matrix, mask = case
    new, links = offspring("link_mutation", matrix, mask), np.count_nonzero(matrix)
    change = np.count_nonzero(new, axis=(1, 2)) - links
    assert not new[:, ~mask].any()
    assert ((new != matrix).sum(axis=(1, 2)) == 1).all() and (abs(change) == 1).all()
    assert change.mean() == pytest.approx({0: 1, mask.sum(): -1}.get(links, 0), abs=0.06)


@given(networks.filter(lambda case: case[0].any()))
def test_rewiring_keeps_the_number_of_links(case):
    matrix, mask = case
    new = offspring("rewiring", matrix, mask)
    assert not new[:, ~mask].any() and set(np.unique(new)) <= {-1, 0, 1}
    assert (np.count_nonzero(new, axis=(1, 2)) == np.count_nonzero(matrix)).all()
    assert (new != matrix).sum(axis=(1, 2)).max() <= 2


@given(networks, st.integers(0, 2))
def test_the_free_mutation_keeps_under_its_ceiling(case, spare):
    matrix, mask = case
    most = max(np.count_nonzero(matrix) + spare, 1)
    new = offspring("free_mutation", matrix, mask, most)
    assert not new[:, ~mask].any()
    assert np.count_nonzero(new, axis=(1, 2)).max() == min(most, mask.sum(), np.count_nonzero(matrix) + 2)


def test_slots_and_signs_are_drawn_evenly():
    matrix, mask = network(3, 0.4)
    new, empty = offspring("link_mutation", matrix, mask), mask & (matrix == 0)
    added = np.r_[(new[:, empty] == 1).sum(0), (new[:, empty] == -1).sum(0)]
    assert stats.chisquare(added).pvalue > 0.001
    assert stats.chisquare((new[:, matrix != 0] == 0).sum(0)).pvalue > 0.001
    unchanged = (offspring("rewiring", matrix, mask) == matrix).all(axis=(1, 2)).sum()
    assert stats.binomtest(int(unchanged), COUNT, 0.5 / (empty.sum() + 1)).pvalue > 0.001


def test_random_networks():
    rng, problem = np.random.default_rng(0), jaxgrn.preset("delayed")
    fixed, free = (mutations.random_networks(p, 4000, rng) for p in (problem, problem.replace(links=None)))
    assert (np.count_nonzero(fixed, axis=(1, 2)) == 15).all()
    assert stats.chisquare(np.count_nonzero(fixed, axis=0)[problem.mask]).pvalue > 0.001
    assert (free[:, problem.mask] != 0).mean() == pytest.approx(0.1, abs=0.005)
    assert fixed.sum() / 60_000 == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(("error", "rise", "sigma"), [(0.2, 0.01, 0.1), (0.02, 0.01, 0.5), (0.2, 0.3, 1.0)])
def test_the_acceptance_probability_is_the_papers(error, rise, sigma):
    ceilings = ceiling(error, sigma, (np.arange(100_000) + 0.5) / 100_000)
    assert (error + rise <= ceilings).mean() == pytest.approx(np.exp(-rise / (sigma * error)), abs=1e-4)
    assert (np.float32(error) <= ceilings).all()
