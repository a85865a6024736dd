"""The shortcuts of the fast scheme: a long step, a stop at rest, early rejection and speculation."""

import jax
import numpy as np
import pytest
import reference

import jaxgrn
from jaxgrn.engine import hardware
from jaxgrn.engine.stream import Jobs
from jaxgrn.search import metropolis
from jaxgrn.search.judges import FastJudge, fast_scheme
from jaxgrn.search.mutations import DRAWS, Room, rewiring
from jaxgrn.search.sampler import Sampler

TWO_BY_TWO = jaxgrn.Problem("A0 0; R10 A5", 4, 14)
QUEUE = 256


def judged(problem, matrices, ceilings=np.inf, transients=None, groups=None, cpu=True, **pace):
    scheme, count = fast_scheme(problem, 1), np.int32(len(matrices))
    judge = FastJudge(scheme.judge.stream._replace(tile=hardware.Tile(16, cpu)))
    numbers = scheme.numbers._replace(pace=scheme.numbers.pace._replace(**pace))
    transients = problem.transient + 15 if transients is None else transients
    padded = (np.resize(np.float32(x), QUEUE) for x in (transients, ceilings))
    jobs = Jobs(np.resize(matrices, (QUEUE, *problem.mask.shape)), *padded, count, np.int32(groups or count))
    results = jax.device_get(hardware.compiled(judge)(numbers, jobs))
    return results._replace(errors=results.errors[:count])


def test_it_is_close_to_the_numpy_loop():
    matrices = reference.random_matrices(TWO_BY_TWO, 100, 0, 0.4)
    off = np.abs(
        judged(TWO_BY_TWO, matrices).errors - reference.euler_errors(TWO_BY_TWO, matrices).mean((1, 2))
    )
    assert np.median(off) < 1e-5
    assert np.quantile(off, 0.9) < 2e-3


def test_a_steeper_sigmoid_gets_a_shorter_step():
    problem = TWO_BY_TWO.replace(kinetics=jaxgrn.Kinetics(beta=60))
    matrices = reference.random_matrices(problem, 64, 0, 0.4)
    exact = jaxgrn.evaluate(problem, matrices, integrator="rk4", precision="float64")
    chosen, usual = (
        np.abs(judged(problem, matrices, **x).errors - exact) for x in ({}, {"dt": np.float32(0.25)})
    )
    assert np.quantile(chosen, 0.95) < 1e-4
    assert np.quantile(usual, 0.95) > 10 * np.quantile(chosen, 0.95)


def test_early_rejection_changes_no_decision():
    matrices = reference.random_matrices(TWO_BY_TWO, QUEUE, 1)
    full = judged(TWO_BY_TWO, matrices)
    rng = np.random.default_rng(0)
    for ceilings in (full.errors, np.nextafter(full.errors, 0), full.errors * rng.uniform(0, 2, QUEUE)):
        cut = judged(TWO_BY_TWO, matrices, ceilings)
        np.testing.assert_array_equal(
            cut.errors, np.where(full.errors <= np.float32(ceilings), full.errors, np.inf)
        )
    assert judged(TWO_BY_TWO, matrices, 0.01).occupancy[0] < 0.7 * full.occupancy[0]


@pytest.mark.parametrize("cpu", [True, False])
def test_each_group_finds_its_first_job_under_the_ceiling(cpu):
    matrices = reference.random_matrices(TWO_BY_TWO, 250, 2)
    full = judged(TWO_BY_TWO, matrices).errors
    ceiling = np.quantile(full, 0.2) + 1e-4
    results = judged(TWO_BY_TWO, matrices, ceiling, groups=25, cpu=cpu)
    expected = [next((k for k in range(group, 250, 25) if full[k] <= ceiling), QUEUE) for group in range(25)]
    assert results.winners[:25].tolist() == expected


def test_speculation_gives_the_chain_of_a_plain_loop():
    """The loop makes one proposal at a time, evaluates it to the end, and applies the paper's rule."""
    problem, sigma, iterations = TWO_BY_TWO, 0.05, 150
    start = jaxgrn.anneal(problem, chains=1, iterations=0).matrices
    initial = metropolis.init(start, sigma, np.random.default_rng(5))
    key, room = jax.random.wrap_key_data(initial.key[0]), Room(problem.mask, 0)
    matrix, error, accepted, mutate = start[0], None, 0, jax.jit(rewiring)
    for iteration in range(iterations + 1):
        draws = np.asarray(jax.random.uniform(jax.random.fold_in(key, iteration), (DRAWS + 2,)))
        proposal = np.asarray(mutate(matrix, room, draws[:DRAWS])) if iteration else matrix
        (new,) = judged(problem, proposal[None], transients=problem.transient + 30 * draws[DRAWS]).errors
        if error is None or new <= error or 1 - draws[-1] <= np.exp(-(new - error) / (sigma * error)):
            matrix, error, accepted = proposal, new, accepted + bool(iteration)
    assert 10 < accepted < iterations - 10

    for company in (1, 40):  # the depth of the guess follows from the number of chains
        chains = metropolis.Chains(*(np.repeat(field, company, axis=0) for field in initial))
        assert Sampler(fast_scheme(problem, 1), rewiring, problem.mask, company).advance(chains, iterations)
        np.testing.assert_array_equal(chains.matrix[0], matrix)
        assert (chains.accepted[0], chains.error[0]) == (accepted, pytest.approx(error, abs=1e-6))


def test_a_slow_passage_is_not_taken_for_rest(vectors):
    """Alpha moves a designed network towards its fold, until its pulse comes a thousand time units late."""
    network = vectors["a design for A60"]["network"]

    def errors(alpha, delay, **pace):
        problem = network.problem.replace(
            target=f"0_{delay}", kinetics=jaxgrn.Kinetics(alpha=alpha), weights=(0.3, 0.4, 0.3)
        )
        return judged(problem, network.matrix[None], **pace).errors[0]

    def fires(alpha, delay):
        return errors(alpha, delay, rest=np.float32(-1)) > 0.1

    firing, silent = 0.01, next(alpha for alpha in (0.0, 0.02) if not fires(alpha, 1000))
    tried = []
    for _ in range(20):
        tried.append(alpha := (firing + silent) / 2)
        firing, silent = (alpha, silent) if fires(alpha, 1000) else (firing, alpha)
    assert fires(firing, 1000) and not fires(firing, 300)
    for alpha in tried:
        for delay in (0, 60, 300, 1000):
            assert errors(alpha, delay) == pytest.approx(errors(alpha, delay, rest=np.float32(-1)), abs=2e-3)


def test_stopping_at_rest_saves_work_and_changes_no_error():
    matrices = reference.random_matrices(TWO_BY_TWO, QUEUE, 3)
    stopped, full = judged(TWO_BY_TWO, matrices), judged(TWO_BY_TWO, matrices, rest=np.float32(-1))
    assert np.quantile(np.abs(stopped.errors - full.errors), 0.98) < 1e-4
    assert stopped.occupancy[0] < 0.3 * full.occupancy[0]
