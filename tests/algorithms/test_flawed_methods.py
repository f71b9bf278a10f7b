"""Methods with the flaws that real ones have. Each is a random search, and none may gain by it."""

# ruff: noqa: NPY002

import contextlib
import copy
import multiprocessing
import pickle
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numba
import numpy as np
import pytest

import sweep
from algorithms.search import Search
from tests.support.runs import solvers

BUDGET = 205


def draw(evaluate, rng):
    return rng.integers(evaluate.option_counts, size=(10, len(evaluate.option_counts)))


def honest(evaluate, rng):
    while True:
        evaluate(draw(evaluate, rng))


def as_method(function):
    class Wrapped(sweep.Method):
        def search(self, evaluate, rng):
            function(evaluate, rng)

    return Wrapped


def run(function, seed=0):
    return Search(*solvers("two-loop"), as_method(function)(), BUDGET, seed).run()


def found(function, seed=0):
    result = run(function, seed)
    return result.evaluations, result.trace_evaluations.tolist(), result.designs.tolist()


def copies(evaluate, rng):
    while True:
        copy.copy(copy.deepcopy({"of": evaluate})["of"])(draw(evaluate, rng))


def pickles(evaluate, rng):
    honest(pickle.loads(pickle.dumps(evaluate)), rng)


def swallows_the_end(evaluate, rng):
    while True:
        try:
            for _ in range(5):
                with contextlib.suppress(BaseException):
                    evaluate(draw(evaluate, rng))
        except BaseException:
            continue


def swallows_the_end_in_two_functions(evaluate, rng):
    while True:
        try:  # noqa: SIM105
            swallows_the_end(evaluate, rng)
        except BaseException:
            pass


def turns_the_end_into_an_error(evaluate, rng):
    try:
        honest(evaluate, rng)
    except BaseException:
        sys.exit("the objective failed")


def overwrites_what_it_is_given(evaluate, rng):
    counts = evaluate.option_counts.copy()
    evaluate.option_counts[:] = 99
    while True:
        designs = rng.integers(counts, size=(10, len(counts)))
        scores, solution = evaluate.solve(designs)
        for array in (designs, scores.cost, scores.margin, scores.penalised, solution.head):
            array[:] = 0


def uses_a_thread_pool(evaluate, rng):
    with ThreadPool(2) as pool:
        while True:
            pool.map(evaluate, [draw(evaluate, rng)])


def starts_a_thread_for_each_batch(evaluate, rng):
    def work():
        with contextlib.suppress(Exception):
            evaluate(draw(evaluate, rng))

    while True:
        thread = threading.Thread(target=work)
        thread.start()
        thread.join()


@pytest.mark.parametrize(
    "flawed",
    [
        copies,
        pickles,
        swallows_the_end,
        swallows_the_end_in_two_functions,
        turns_the_end_into_an_error,
        overwrites_what_it_is_given,
        uses_a_thread_pool,
        starts_a_thread_for_each_batch,
    ],
)
def test_a_flawed_method_gets_the_result_of_the_honest_one(flawed):
    assert found(flawed) == found(honest)
    assert sys.exception() is None  # or it would show in every later traceback


def test_the_contract_accepts_a_method_that_copies_its_evaluator():
    assert len(sweep.check_method(as_method(copies))) == 5


def test_threads_that_evaluate_at_once_keep_to_the_budget():
    def search(evaluate, rng):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(honest, [evaluate] * 4, rng.spawn(4)))

    result = run(search)
    assert result.evaluations == result.solves == BUDGET


def test_an_evaluator_that_outlives_its_run_evaluates_nothing():
    kept = []
    run(lambda evaluate, rng: kept.append((evaluate, evaluate(draw(evaluate, rng)))))
    with pytest.raises(BaseException, match=r"^$"):
        kept[0][0](np.zeros((1, 8), dtype=int))
    with pytest.raises(BaseException, match=r"^$"):
        kept[0][0].states(np.zeros(8, dtype=int), [0])
    assert kept[0][0].evaluations == 10


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_process_gets_no_evaluations_for_free():
    def search(evaluate, rng):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.map(evaluate, [draw(evaluate, rng)])

    with pytest.raises(RuntimeError, match="used in another process"):
        run(search)


@pytest.mark.parametrize(
    ("search", "message"),
    [(lambda *_: None, "evaluated nothing"), (lambda *_: sys.exit(0), r"SystemExit\(0\)")],
)
def test_a_method_that_evaluates_nothing_or_exits_has_failed(search, message):
    with pytest.raises(RuntimeError, match=message):
        run(search)
    with pytest.raises(AssertionError, match=message):
        sweep.check_method(as_method(search))


@pytest.mark.parametrize("cases", [[1], [-1], [], [0.5], 0])
def test_states_are_given_only_of_cases_that_exist(cases):
    with pytest.raises(ValueError, match="integers from 0 to 0"):
        run(lambda evaluate, rng: evaluate.states(draw(evaluate, rng)[0], cases))


@numba.njit
def compiled_option():
    return np.random.randint(14)


@pytest.mark.parametrize(
    "option", [lambda: np.random.randint(14), lambda: random.randrange(14), compiled_option]
)
def test_global_generators_follow_the_runs_seed_and_are_put_back(option):
    def search(evaluate, _):
        while True:
            evaluate([[option() for _ in range(8)]])

    def reseeds(evaluate, rng):
        np.random.seed(42)
        random.seed(42)
        honest(evaluate, rng)

    first, before = found(search), (np.random.get_state()[1].tolist(), random.getstate())
    run(reseeds)
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before
    assert found(search) == first != found(search, seed=1)


def test_a_runs_seconds_leave_out_compiling():
    compiling = []

    def search(evaluate, rng):
        function, started = numba.njit(lambda x: x + 1), time.perf_counter()
        function(1)
        compiling.append(time.perf_counter() - started)
        evaluate(evaluate.option_counts[None] - 1)

    results = [run(search) for _ in range(3)]
    assert min(each.seconds / took for each, took in zip(results, compiling, strict=True)) < 0.5
    assert all(each.trace_seconds[0] <= each.seconds for each in results)
