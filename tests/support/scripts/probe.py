"""A plug-in that a test can watch and steer through files, which leave its results alone."""

import os
import socket
import time
from pathlib import Path

import sweep


class Probe(sweep.Method):
    desk: str

    def search(self, evaluate, rng):
        seed, desk = rng.bit_generator.seed_seq.entropy, Path(self.desk)
        with (desk / "begun").open("a") as begun:
            begun.write(f"{seed} {socket.gethostname()} {os.getpid()}\n")
        if (desk / f"raise-{seed}").exists():
            raise ValueError("a pipe dream")
        if (desk / f"crash-{seed}").exists():
            os._exit(1)
        while any((desk / f"hold-{each}").exists() for each in (seed, socket.gethostname())):
            time.sleep(0.02)
        counts = evaluate.option_counts
        while True:
            evaluate(rng.integers(counts, size=(25, len(counts))))
