"""What a notebook might do: start Ray, define a method, run it on a WNTR model, and edit it."""

import json
import os
import shutil
import time

from clusters.environment import local_environment, private_folder

folder = private_folder()
os.environ.update(local_environment(folder))

import ray  # noqa: E402
import wntr  # noqa: E402

import sweep  # noqa: E402

model = wntr.network.WaterNetworkModel()
model.add_reservoir("source", base_head=60)
model.add_junction("tap", base_demand=0.02, elevation=10)
model.add_pipe("main", "source", "tap", length=1000, diameter=0.3, roughness=120)
with open("pipes.csv", "w") as catalogue:  # noqa: PTH123
    catalogue.write("diameter_mm,cost_per_m\n100,20\n150,30\n200,45\n")
problem = {"source": model, "catalogue": "pipes.csv", "min_pressure": "30 m"}
ROWS = 5


class Guess(sweep.Method):
    def search(self, evaluate, rng):
        while True:
            evaluate(rng.integers(evaluate.option_counts, size=(ROWS, 1)))


def run(method):
    study = {"problems": [problem], "seeds": 2, "evaluations": 20, "algorithms": [{"name": method}]}
    return sweep.run(study, "out", progress=False).new


try:
    ray.init(
        address="local",
        include_dashboard=False,
        num_cpus=1,
        num_gpus=0,
        resources={"TPU": 0},
        _temp_dir=str(folder),
    )
    new = [run(Guess)]
    ROWS = 4
    new.append(run(Guess()))
    deadline = time.monotonic() + 30
    while not ray.available_resources().get("CPU") and time.monotonic() < deadline:
        time.sleep(0.1)
    told = {
        "new": new,
        "versions": sweep.load("out", everything=True).algorithm_version.nunique(),
        "ray answers": ray.get(ray.put(True)),
        "free cores": ray.available_resources().get("CPU"),
    }
    print(json.dumps(told))
finally:
    ray.shutdown()
    shutil.rmtree(folder, ignore_errors=True)
