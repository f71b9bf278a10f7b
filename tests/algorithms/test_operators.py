import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from algorithms.operators.binary_ga import BITS, Coding, breed, decode, flip_bits
from algorithms.operators.random_numbers import new_stream, random_uint64
from algorithms.operators.sampling import sample
from algorithms.operators.selection import roulette, tournament


@pytest.fixture
def stream():
    return new_stream(np.random.default_rng(0))


def fits(observed, shares):
    expected = np.sum(observed) * np.asarray(shares) / np.sum(shares)
    return stats.chisquare(observed, expected).pvalue > 0.001


def test_the_stream_is_splitmix64():
    # The reference implementation's first outputs for the seed 1234567.
    stream = np.array([1234567], dtype=np.uint64)
    assert [random_uint64(stream), random_uint64(stream)] == [
        6457827717110365317,
        3203168211198807973,
    ]


def test_sampling_is_uniform_over_each_decisions_own_options(stream):
    designs = sample(np.array([3, 1, 14]), 20_000, stream)
    assert designs.max(axis=0).tolist() == [2, 0, 13]
    assert fits(np.bincount(designs[:, 0] * 14 + designs[:, 2]), np.ones(42))


def test_roulette_draws_in_proportion_to_one_over_the_cost(stream):
    costs = np.array([4.0, 1.0, 2.0, 8.0, 5.0])
    assert fits(np.bincount(roulette(costs, 50_000, stream)), 1 / costs)


def test_a_tournament_is_won_by_the_better_of_two_different_members(stream):
    wins = np.bincount([tournament(np.array([1.0, 2, 3, 4]), stream) for _ in range(6000)])
    assert fits(wins, [3, 2, 1])


@given(options=st.integers(2, 70), least_codes=st.sampled_from([1, 32]))
def test_binary_codes_reach_every_option_in_order_and_about_equally(options, least_codes):
    coding = Coding(np.array([options]), least_codes)
    decoded = decode(np.arange(2 ** coding.genes[BITS, 0])[:, None], coding.genes)[:, 0]
    codes_of_option = np.bincount(decoded)
    assert len(decoded) >= least_codes
    assert (np.diff(decoded) >= 0).all()
    assert len(codes_of_option) == options
    assert codes_of_option.min() >= max(codes_of_option.max() - 1, 1)


def bits(codes):
    return (codes[:, :, None] >> np.array([2, 1, 0]) & 1).reshape(len(codes), -1)


def test_mutation_flips_each_bit_with_the_stated_chance(stream):
    codes = np.zeros((40_000, 4), dtype=np.int64)
    flip_bits(codes, Coding(np.full(4, 8)).positions, 0.05, stream)
    flips = bits(codes)
    assert stats.binomtest(int(flips.sum()), flips.size, 0.05).pvalue > 0.001
    assert fits(flips.sum(axis=0), np.ones(12))


@pytest.mark.parametrize("chance", [0.0, 1.0])
def test_mutation_can_be_never_or_always(chance, stream):
    codes = np.zeros((50, 4), dtype=np.int64)
    flip_bits(codes, Coding(np.full(4, 8)).positions, chance, stream)
    assert (bits(codes) == chance).all()


def test_crossover_cuts_once_anywhere_in_the_string(stream):
    codes = np.tile([[0] * 4, [7] * 4], (5000, 1))
    children = bits(
        breed(codes, np.ones(10_000), Coding(np.full(4, 8)).positions, 1.0, 0.0, 0, stream)
    )
    cuts = np.diff(children) != 0
    assert cuts.sum(axis=1).max() == 1
    assert (cuts[0::2] == cuts[1::2]).all()
    assert fits(cuts[0::2].sum(axis=0), np.ones(11))


def test_the_elite_survive_unchanged(stream):
    codes = np.arange(5)[:, None] * np.ones(4, dtype=np.int64)
    values = np.array([3.0, 5, 1, 2, 4])
    children = breed(codes, values, Coding(np.full(4, 8)).positions, 1.0, 0.5, 2, stream)
    assert children[:2].tolist() == codes[[2, 3]].tolist()
