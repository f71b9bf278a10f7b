"""Seeded mutations of every kind of input file, each read under a cap on memory and on time."""

import argparse
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import psutil

from benchmarks.timing import print_table
from tests.support.fuzzing import SAMPLES, Reader, inputs

MOST_SECONDS = 5  # of processor time, for one input
MOST_BYTES = 2**30  # beyond what reading the sound samples has taken


class TooSlow(BaseException):
    """It is no Exception, so that no reader can turn it into a message."""


def too_slow(*_: object) -> None:
    raise TooSlow


def fuzz(reader: Reader, name: str, seed: int, count: int, faults: dict[str, str]) -> list[str]:
    """A row of the table. `faults` gets the first input of each kind of fault."""
    outcomes, slowest = Counter[str](), 0.0
    for number, data in enumerate(inputs(name, seed, count)):
        started = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            outcomes["refused" if reader.message(name, data) else "read"] += 1
        except (Exception, TooSlow) as error:
            outcomes["fault"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"{type(error).__name__} at {place.filename}:{place.lineno}"
            faults.setdefault(f"{name}: {kind}", f"input {number}: {error!s:.400}")
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        slowest = max(slowest, time.process_time() - started)
    return [name, *(f"{outcomes[k]:,}" for k in ("read", "refused", "fault")), f"{slowest:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=list(SAMPLES), help=", ".join(SAMPLES))
    parser.add_argument("--inputs", type=int, default=2000, help="for each kind of file")
    parser.add_argument("--seed", type=int, default=1)
    asked, faults = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as folder:
        reader = Reader(Path(folder))
        for name in asked.files:
            assert reader.message(name, SAMPLES[name]) is None
        cap = psutil.Process().memory_info().vms + MOST_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        signal.signal(signal.SIGPROF, too_slow)
        rows = [fuzz(reader, name, asked.seed, asked.inputs, faults) for name in asked.files]
    print_table(["file", "read", "refused", "faults", "slowest, s"], rows)
    for kind, example in faults.items():
        print(f"{kind}\n    {example}")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
