from pathlib import Path

from drawing import draw

import sweep


class Weighted(sweep.Method):
    tries: Path = Path("tries.txt")

    def search(self, evaluate, rng):
        tries = int(self.tries.read_text())
        while True:
            evaluate(draw(rng, evaluate.option_counts, tries))
