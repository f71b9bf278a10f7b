"""Keep the process's global state from passing into a run of a user's method, or out of it."""

# ruff: noqa: NPY002
# mypy: disable-error-code=attr-defined

import contextlib
import os
import random
import signal
import threading
from collections.abc import Iterator

import numpy as np
from numba import _helperlib

# Far from the keys of `rng.spawn`, so that no stream is one that the method can get from `rng`.
_SPAWN_KEY = (2**32 - 1,)


class _Forks(threading.local):
    """The signal mask of a thread that is forking, if a user's method is running."""

    mask: set[int | signal.Signals] | None = None


_forks = _Forks()
_running: list[int] = []


@contextlib.contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Seed the global generators of NumPy, Python and Numba, and put them back afterwards."""
    words = np.random.SeedSequence(seed, spawn_key=_SPAWN_KEY).generate_state(8).tolist()
    _running.append(seed)
    try:
        with (
            _numpy_seeded(words[:4]),
            _python_seeded(words[4] << 32 | words[5]),
            _numba_seeded(words[6:]),
            np.errstate(**np.geterr()),
        ):
            yield
    finally:
        _running.pop()


@contextlib.contextmanager
def _numpy_seeded(words: list[int]) -> Iterator[None]:
    generator, state = np.random.get_bit_generator(), np.random.get_state(legacy=False)
    if not isinstance(generator, np.random.MT19937):
        np.random.set_bit_generator(np.random.MT19937(0))
    np.random.seed(words)
    try:
        yield
    finally:
        np.random.set_bit_generator(generator)
        np.random.set_state(state)


@contextlib.contextmanager
def _python_seeded(seed: int) -> Iterator[None]:
    state = random.getstate()
    random.seed(seed)
    try:
        yield
    finally:
        random.setstate(state)


@contextlib.contextmanager
def _numba_seeded(words: list[int]) -> Iterator[None]:
    """Compiled code draws from two generators of its own, in place of NumPy's and Python's."""
    generators = _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()
    states = [_helperlib.rnd_get_state(each) for each in generators]
    for each, word in zip(generators, words, strict=True):
        _helperlib.rnd_seed(each, word)
    try:
        yield
    finally:
        for each, state in zip(generators, states, strict=True):
            _helperlib.rnd_set_state(each, state)


# A process pool ends its children with SIGTERM and waits for them. A forked child inherits the
# handler of Ray or of pipesweep, which does not end it, so the default is put back. The signal is
# blocked until then, because Python discards one that arrives while a child is starting.


def _before_fork() -> None:
    if _running:
        _forks.mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])


def _after_fork_in_parent() -> None:
    if _forks.mask is not None:
        mask, _forks.mask = _forks.mask, None
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _after_fork_in_child() -> None:
    if _forks.mask is not None:
        _forks.mask = None
        _running.clear()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=_after_fork_in_parent,
        after_in_child=_after_fork_in_child,
    )
