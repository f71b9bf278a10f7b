"""Pairwise rank tests: Mann-Whitney, Vargha and Delaney's A12, and Holm's correction.

A sample holds one cost for each run. An infinite cost is a run that failed or has no feasible
design, so such runs rank last and tie with each other.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from hydraulics.arrays import Floats

ALPHA = 0.05

# Past this many configurations, only the pairs that hold the reference are tested.
MOST_FOR_ALL_PAIRS = 100

_COSTS_AT_ONCE = 1_000_000
_SCIPY_IS_EXACT_UP_TO = 8


def compare_samples(samples: Sequence[Floats], reference: int = 0) -> dict[str, np.ndarray]:
    """Columns `a`, `b` (indices), `p`, `p_adjusted` and `a12`. `reference` is always an `a`.

    It may have been chosen from these same runs, as a leader is, so any pair might have been among
    those tested. The correction therefore counts all pairs, also when only its own are worked out.
    """
    size = len(samples)
    if size <= MOST_FOR_ALL_PAIRS:
        a, b = np.triu_indices(size, 1)
    else:
        a, b = np.zeros(size - 1, dtype=np.int64), np.arange(1, size)
    order = np.array([reference, *(index for index in range(size) if index != reference)])
    a, b = order[a], order[b]
    p, a12 = mann_whitney(
        [(samples[i], samples[j]) for i, j in zip(a.tolist(), b.tolist(), strict=True)]
    )
    return {"a": a, "b": b, "p": p, "p_adjusted": holm(p, math.comb(size, 2)), "a12": a12}


def mann_whitney(pairs: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Two-sided p, and the chance that a run of the first is cheaper, ties counting half."""
    from scipy.stats import mannwhitneyu

    # SciPy tests many pairs of one shape in a call, but picks one method for the whole call.
    alike = defaultdict(list)
    for index, (a, b) in enumerate(pairs):
        small = min(len(a), len(b)) <= _SCIPY_IS_EXACT_UP_TO
        exact = small and len({*a.tolist(), *b.tolist()}) == len(a) + len(b)
        alike[len(a), len(b), exact].append(index)

    p, a12 = np.empty(len(pairs)), np.empty(len(pairs))
    for (m, n, exact), indices in alike.items():
        step = max(_COSTS_AT_ONCE // (m + n), 1)
        for start in range(0, len(indices), step):
            some = indices[start : start + step]
            first, second = (np.array([pairs[i][side] for i in some]) for side in (0, 1))
            result = mannwhitneyu(first, second, axis=1, method="exact" if exact else "asymptotic")
            a12[some] = 1 - result.statistic / (m * n)
            # Where every run ties, SciPy gives 1 up to version 1.17, and then NaN.
            all_tied = (np.hstack([first, second]) == first[:, :1]).all(axis=1)
            p[some] = np.where(all_tied, 1.0, result.pvalue)
        # With few runs and many ties, the normal approximation can fall below any exact p.
        p[indices] = np.maximum(p[indices], least_p(m, n))
        if m != n and not exact:
            p[indices] = np.maximum(p[indices], [_chance_of_split(*pairs[i]) for i in indices])
    return p, a12


def _chance_of_split(a: Floats, b: Floats) -> float:
    """That dealing the costs out at random gives `a` exactly its own. No exact p is less.

    With unequal samples and many ties the statistic is skewed, and the normal approximation would
    call one odd run among five decisive against a hundred that tie.
    """
    own = Counter(a.tolist())
    both = own + Counter(b.tolist())
    ways = sum(_log_choose(both[cost], times) for cost, times in own.items())
    return min(math.exp(ways - _log_choose(len(a) + len(b), len(a))), 1.0)


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - (math.lgamma(k + 1) + math.lgamma(n - k + 1))


def holm(p: Floats, family: int) -> Floats:
    """Adjusted p-values. Tests of the family that are not in `p` count as p = 1."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * (family - np.arange(len(p))))
    return np.minimum(adjusted, 1.0)


def least_p(m: int, n: int) -> float:
    """The smallest two-sided p of a permutation test on m and n runs: 2 / C(m + n, m)."""
    return 2 * math.exp(-_log_choose(m + n, m))


def can_separate(m: int, n: int, family: int) -> bool:
    """Whether m runs, each cheaper than all of n others and none tied, would be significant."""
    p, _ = mann_whitney([(np.arange(m, dtype=float), np.arange(m, m + n, dtype=float))])
    return bool(p[0] * family <= ALPHA)


def seeds_needed(family: int) -> int:
    return next(seeds for seeds in count(2) if can_separate(seeds, seeds, family))


def rank_sum_z(first: Floats, second: Floats) -> float:
    """Mann-Whitney's statistic in standard deviations: positive where the first is the dearer.

    It has the correction for ties, and takes no function whose last bit depends on the processor.
    """
    m, n = len(first), len(second)
    _, which, ties = np.unique(
        np.concatenate([first, second]), return_inverse=True, return_counts=True
    )
    centred = (np.cumsum(ties) - (ties + m + n) / 2)[which]
    variance = m * n * (centred**2).sum() / ((m + n) * (m + n - 1))
    return centred[:m].sum() / math.sqrt(variance) if variance else 0.0
