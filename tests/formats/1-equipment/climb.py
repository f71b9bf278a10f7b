import numpy as np

import sweep


class Climb(sweep.PopulationMethod):
    batch: int = 8

    def search(self, evaluate, rng):
        design = evaluate.option_counts - 1
        while True:
            steps = rng.integers(-1, 2, (self.batch, len(design)))
            trials = np.clip(design + steps, 0, evaluate.option_counts - 1)
            design = trials[evaluate(trials).penalised.argmin()]
