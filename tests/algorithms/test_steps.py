"""One step of `de`, `annealing`, `micro-ga` and `steady-ga`, against each one's definition."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from algorithms.methods import annealing, de, micro_ga, steady_ga
from algorithms.operators.binary_ga import Coding
from algorithms.operators.random_numbers import new_stream


@pytest.fixture
def stream():
    return new_stream(np.random.default_rng(0))


def happens_with(chance, events):
    return stats.binomtest(int(np.sum(events)), np.size(events), chance).pvalue > 0.001


def is_uniform(values, count):
    return stats.chisquare(np.bincount(np.ravel(values), minlength=count)).pvalue > 0.001


def test_a_de_trial_replaces_its_parent_unless_worse_and_only_a_failure_draws_new_rates(stream):
    members, values, rates = np.zeros((3, 2)), np.full(3, 5.0), np.ones((3, 2))
    de.select(members, values, np.ones((3, 2)), np.array([4.0, 5.0, 6.0]), rates, stream)
    assert members.tolist() == [[1, 1], [1, 1], [0, 0]]
    assert values.tolist() == [4, 5, 5]
    assert (rates[:2] == 1).all()
    assert ((rates[2] >= 0.1) & (rates[2] <= 0.9)).all()


def de_trials(members, scale, crossover, top, stream):
    trials, designs = np.empty(members.shape), np.empty(members.shape, dtype=np.int64)
    rates = np.tile([scale, crossover], (len(members), 1))
    de.vary(members, rates, np.full(members.shape[1], top), trials, designs, stream)
    assert (designs == np.floor(trials)).all()
    return trials


def test_a_de_mutant_is_one_other_member_plus_the_scaled_difference_of_two_more(stream):
    members = np.array([[1.0], [10.0], [35.0], [90.0]])
    seen = {de_trials(members, 0.5, 0.0, 99.0, stream)[0, 0] for _ in range(200)}
    mutants = [a + 0.5 * (b - c) for a, b, c in itertools.permutations([10, 35, 90])]
    assert seen == set(np.clip(mutants, 0, 99))


@pytest.mark.parametrize("crossover", [0.0, 0.3])
def test_de_crosses_one_gene_for_certain_and_the_others_at_its_rate(crossover, stream):
    members = np.random.default_rng(1).uniform(4, 6, (2000, 10))
    crossed = de_trials(members, 0.5, crossover, 9.0, stream) != members
    assert crossed.sum(axis=1).min() == 1
    assert stats.binomtest(int(crossed.sum()) - 2000, 9 * 2000, crossover).pvalue > 0.001
    assert stats.chisquare(crossed.sum(axis=0)).pvalue > 0.001


@pytest.mark.parametrize(("rise", "chance"), [(-1, 1), (0, 1), (3, math.exp(-3 / 2)), (1e9, 0)])
def test_annealing_keeps_a_move_by_the_metropolis_rule_and_cools(rise, chance, stream):
    kept, value = [], np.array([10.0 + rise])
    for _ in range(2000):
        # Gene 0 has just moved from 4 to 5, at a temperature of 2. Only gene 1 can move next.
        design, walk = np.array([[5, 5]]), np.array([10.0, 2.0, 0.9, 0, 4])
        annealing.move(design, value, walk[None], np.array([1]), np.full(2, 9), stream)
        kept.append(design[0, 0] == 5)
        assert (design[0, 0], walk[0]) in ((5, 10 + rise), (4, 10))
        assert walk[1] == 1.8
    assert happens_with(chance, kept)


def test_annealing_moves_one_gene_to_a_neighbouring_option_that_exists(stream):
    start, counts, steps = np.array([0, 2, 4, 0]), np.array([5, 5, 5, 1]), []
    for _ in range(3000):
        design, walk = start[None].copy(), np.array([np.inf, 1.0, 1.0, 0, 0])
        annealing.move(design, np.zeros(1), walk[None], np.arange(3), counts, stream)
        steps.append(design[0] - start)
    moves, times = np.unique(steps, axis=0, return_counts=True)
    assert moves.tolist() == [[0, -1, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [1, 0, 0, 0]]
    assert stats.chisquare(times, [500, 1000, 500, 1000]).pvalue > 0.001


def micro_generation(codes, values, stream, crossover=0.5, mutation=0.0, restart=0.0, unit=0):
    """The next generation as bits, [strings, 4 genes, 3 bits]."""
    coding, rates = Coding(np.full(4, 8)), np.array([crossover, mutation, restart])
    children = micro_ga.next_generation(
        codes, values, coding.genes, coding.positions, rates, unit, stream
    )
    assert children[0].tolist() == codes[values.argmin()].tolist()
    return children[1:, :, None] >> np.arange(3) & 1


@pytest.mark.parametrize("crossover", [0.5, 0.2])
def test_the_micro_ga_takes_each_bit_from_the_mate_at_the_crossover_rate(crossover, stream):
    codes = np.tile([[0] * 4, [7] * 4], (3000, 1))
    ones = micro_generation(codes, np.ones(6000), stream, crossover).sum(axis=(1, 2))
    # Half of the pairs are alike, and give all zeros or all ones.
    mixed = stats.binom.pmf(np.arange(13), 12, [[0], [1], [crossover], [1 - crossover]]).mean(0)
    assert stats.chisquare(np.bincount(ones), len(ones) * mixed).pvalue > 0.001


def test_the_micro_gas_parents_win_tournaments_of_two(stream):
    codes = np.tile([[0] * 4, [7] * 4], (3000, 1))
    children = micro_generation(codes, np.tile([2.0, 1.0], 3000), stream, crossover=0.0)
    assert happens_with(3 / 4, children[:, 0, 0])


@pytest.mark.parametrize(("unit", "within"), [(0, ()), (1, 2), (2, (1, 2))])
def test_the_micro_ga_flips_one_bit_of_a_bit_gene_or_string_at_its_rate(unit, within, stream):
    codes = np.zeros((5000, 4), dtype=np.int64)
    flips = micro_generation(codes, np.ones(5000), stream, mutation=0.2, unit=unit)
    assert flips.sum(axis=within).max() == 1
    assert happens_with(0.2, flips.sum(axis=within))
    assert stats.chisquare(flips.sum(axis=0).ravel()).pvalue > 0.001


@pytest.mark.parametrize(("differing", "restarts"), [(599, True), (601, False)])
def test_the_micro_ga_restarts_when_under_5_percent_of_bits_differ(differing, restarts, stream):
    codes = np.zeros((1001, 4), dtype=np.int64)
    codes[1 : 1 + differing, 0] = 1
    children = micro_generation(codes, np.arange(1001.0), stream, restart=0.05)
    assert happens_with(0.5 if restarts else 0.0, children[:, 1:])


def steady_step(
    members, values, stream, rates, children=None, child_values=(np.inf, np.inf), distinct=False
):
    pair = members[:2].copy() if children is None else np.array(children)
    counts = np.full(members.shape[1], 10)
    small, pair_values = members.astype(np.int16), np.array(child_values)
    steady_ga.step(small, values, pair, pair_values, counts, np.array(rates), distinct, stream)
    members[:] = small
    return pair


@pytest.mark.parametrize(
    ("child_values", "after"),
    [
        ((2.5, 9.0), [0, 7, 2]),
        ((0.5, 1.5), [0, 7, 8]),
        ((2.5, 2.2), [0, 8, 2]),
        ((3, 3), [0, 1, 2]),
    ],
)
def test_a_steady_ga_child_replaces_the_worst_member_if_it_is_better(child_values, after, stream):
    members, values = np.arange(3)[:, None], np.array([1.0, 3.0, 2.0])
    steady_step(members, values, stream, (0.0, 0.0, 0.0), [[7], [8]], np.array(child_values, float))
    assert members.ravel().tolist() == after
    value_of = {0: 1, 1: 3, 2: 2, 7: child_values[0], 8: child_values[1]}
    assert values.tolist() == [value_of[each] for each in after]


@pytest.mark.parametrize(("distinct", "after"), [(True, [0, 7, 2]), (False, [0, 0, 7])])
def test_a_steady_ga_can_refuse_a_copy_of_a_member_but_not_its_equal(distinct, after, stream):
    members, values = np.arange(3)[:, None], np.array([1.0, 3.0, 2.0])
    steady_step(members, values, stream, (0.0, 0.0, 0.0), [[0], [7]], (1.0, 1.0), distinct)
    assert members.ravel().tolist() == after


def test_the_steady_ga_crosses_pairs_and_exchanges_genes_at_their_rates(stream):
    members = np.repeat([[0], [1]], 200, axis=1)
    pairs = np.array([steady_step(members, np.ones(2), stream, (0.7, 0.2, 0)) for _ in range(2000)])
    assert np.ptp(pairs.sum(axis=1), axis=1).max() == 0  # what one child gets, the other gives
    ones = pairs[pairs[:, 0, 0] != pairs[:, 1, 0], 0].sum(axis=1)
    exchanged = np.minimum(ones, 200 - ones)
    assert happens_with(0.7, exchanged > 0)
    assert exchanged[exchanged > 0].mean() == pytest.approx(0.2 * 200, rel=0.02)


def test_the_steady_ga_mutates_a_gene_to_any_option_at_its_rate(stream):
    pair = steady_step(np.zeros((2, 10_000), dtype=np.int64), np.ones(2), stream, (0, 0, 0.3))
    assert happens_with(0.3 * 9 / 10, pair > 0)
    assert is_uniform(pair[pair > 0] - 1, 9)
