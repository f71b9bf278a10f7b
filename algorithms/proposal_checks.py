"""Check what a method asks to have solved, since kernels check no index."""

import numpy as np
from numpy.typing import ArrayLike

from hydraulics.arrays import Ints
from hydraulics.compiled import lean_kernel
from hydraulics.problem import Problem, Sizing

_INT64 = np.dtype(np.int64)


def checked_designs(given: ArrayLike, counts: Ints) -> Ints:
    """As a solver takes them. `counts` has the number of options of each decision."""
    designs = np.asarray(given, order="C")
    if designs.ndim != 2 or designs.shape[1] != len(counts):
        raise ValueError(
            f"designs must have the shape (any number, {len(counts)}), one design to a row, "
            f"not {designs.shape}. For a single design, pass design[None]."
        )
    if designs.dtype is not _INT64:
        if designs.dtype.kind not in "iu":
            raise TypeError(
                f"designs must be integers, not {designs.dtype}. Round them with astype(int)."
            )
        designs = designs.astype(np.int64, copy=False)
    if not _in_range(designs, counts):
        row, column = np.argwhere((designs < 0) | (designs >= counts))[0]
        raise ValueError(
            f"designs[{row}, {column}] is {designs[row, column]}, but the options of "
            f"decision {column} run from 0 to {counts[column] - 1}."
        )
    return designs


def checked_cases(given: ArrayLike, problem: Problem) -> Ints:
    cases, count = np.asarray(given), problem.first_cases[-1]
    is_list = cases.ndim == 1 and cases.size and cases.dtype.kind in "iu"
    if not is_list or cases.min() < 0 or cases.max() >= count:
        raise ValueError(
            f"cases must be a list of one or more integers from 0 to {count - 1}, "
            f"not {given!r:.80}."
        )
    return cases


def check_sizing(sizing: Sizing, problem: Problem) -> None:
    pipes, shape = problem.network.pipe_count, sizing.diameter.shape
    if len(shape) != 2 or shape[1] != pipes or any(part.shape != shape for part in sizing):
        raise ValueError(f"each array of a sizing must have the shape (any number, {pipes}).")
    if not all(np.isfinite(part).all() and (part >= 0).all() for part in sizing):
        raise ValueError("a sizing must hold finite values that are not negative.")
    if not ((sizing.diameter > 0) | (problem.option_sizing.diameter == 0).any(axis=0)).all():
        raise ValueError("a pipe's diameter must be above zero.")
    may_duplicate = problem.option_sizing.duplicate_diameter.any(axis=0)
    if sizing.duplicate_diameter[:, ~may_duplicate].any():
        raise ValueError("only a pipe that has a duplicating option may be given a duplicate.")


@lean_kernel
def _in_range(designs: Ints, option_counts: Ints) -> bool:
    # Either term is negative for an option out of range, and an OR keeps the sign bit.
    signs = 0
    for row in range(len(designs)):
        for gene in range(len(option_counts)):
            signs |= designs[row, gene] | (option_counts[gene] - 1 - designs[row, gene])
    return signs >= 0
