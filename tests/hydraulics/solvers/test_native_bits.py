"""A design's result has the same bits in any batch, after any history, on any processor."""

import hashlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding

from hydraulics.files.problems import load_problem
from hydraulics.solvers.native.solver import NativeSolver
from hydraulics.solvers.native.widths import NARROW
from tests.support.generated import generated_problem, random_designs

EVERYTHING = {"sources": 2, "rehabilitated": 4, "loads": 2, "max_velocity": 2.0, "closed": 1}
PROBLEMS = {
    "two-loop": lambda: load_problem("two-loop"),
    "hanoi": lambda: load_problem("hanoi"),
    "H-W": lambda: generated_problem(40, **EVERYTHING),
    "D-W": lambda: generated_problem(40, formula="D-W", minor_losses=True, **EVERYTHING),
    "C-M": lambda: generated_problem(40, formula="C-M", minor_losses=True, **EVERYTHING),
    "failing": lambda: generated_problem(12, loops=6, diameters=(1e-7, 0.02, 0.1, 0.3, 1.0, 3.0)),
}


def bits(solver, designs):
    """[designs, everything that the solver says of one], as integers."""
    assessment, solution = solver.solve(designs)
    given = [part for part in solution if part is not None]
    parts = [solver.assess(designs).table.T, assessment.table.T, *given]
    return np.hstack([part.reshape(len(designs), -1) for part in parts]).view(np.int64)


def digest():
    problems = [make() for make in PROBLEMS.values()]
    found = [bits(NativeSolver(problem), random_designs(problem, 99)) for problem in problems]
    return hashlib.sha256(b"".join(each.tobytes() for each in found)).hexdigest()


@pytest.mark.parametrize("name", PROBLEMS)
def test_shuffled_and_recut_batches_give_identical_bits(name):
    problem, rng = PROBLEMS[name](), np.random.default_rng(1)
    solver, designs = NativeSolver(problem), random_designs(problem, 100)
    expected = bits(solver, designs)
    order = rng.permutation(len(designs))
    for rows in np.split(order, np.cumsum([1, 1, 2, 3, 4, 5, 12, 16, 17, 21])):
        assert np.array_equal(bits(solver, designs[rows]), expected[rows])


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_designs_sizes_solve_to_the_same_bits_as_the_design(name):
    problem = PROBLEMS[name]()
    solver, designs = NativeSolver(problem), random_designs(problem, 19)
    by_size, by_option = solver.solve_sizing(problem.sizing(designs)), solver.solve(designs)[1]
    assert all(map(np.array_equal, by_size, by_option))


@pytest.mark.slow
def test_the_width_that_many_calls_of_one_size_bring_gives_the_same_bits():
    problem = load_problem("hanoi")
    solver, designs = NativeSolver(problem), random_designs(problem, 2 * NARROW - 1)
    assert len({solver.assess(designs).table.tobytes() for _ in range(2100)}) == 1


def test_read_only_and_strided_designs_and_a_copy_of_the_solver_give_the_same_bits():
    problem = load_problem("hanoi")
    solver, designs = NativeSolver(problem), random_designs(problem, 30)
    expected = bits(solver, designs)
    designs.flags.writeable = False
    assert np.array_equal(bits(pickle.loads(pickle.dumps(solver)), designs), expected)
    assert np.array_equal(bits(solver, np.asfortranarray(designs)[::-2]), expected[::-2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("processor", "features", "needs"),
    [
        pytest.param("haswell", "+avx2,+fma", "avx2", id="AVX2 alone"),
        pytest.param("x86-64", "", "sse2", id="SSE2 alone, with no fused multiply-add"),
    ],
)
def test_code_for_another_processor_gives_identical_bits(processor, features, needs):
    if not binding.get_host_cpu_features().get(needs):
        pytest.skip(f"this processor has no {needs}")
    # NumPy, which makes the solver's tables, is held to its baseline too.
    wider = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
    target = {
        "NUMBA_CPU_NAME": processor,
        "NUMBA_CPU_FEATURES": features,
        "NPY_DISABLE_CPU_FEATURES": wider,
    }
    found = subprocess.run(
        [sys.executable, "-c", f"from {__name__} import digest; print(digest())"],
        cwd=Path(__file__).parents[3],
        env=os.environ | target,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    assert found.stdout.strip() == digest()
