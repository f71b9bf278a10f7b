"""flow-milp on pumped networks, fires and a large rehabilitation, beside `de` in the same seconds.

python -m benchmarks.utilities                       every problem, one seed: about 15 minutes
python -m benchmarks.utilities Net3 --seeds 3 --effort 0.1 --no-de

Each best design is written as an .inp, and EPANET alone reads and solves that file.
"""

import argparse
import resource
import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.records import UNLIMITED, Runs, median
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_referee
from tests.support.days import day_problem
from tests.support.modena import FOLDER
from tests.support.plain_epanet import epanet_steps

NAMES = ("Net1", "Net3", "C-Town", "modena-fires", "exeter")
COLUMNS = (
    "problem | decisions | best | median | worst | CPU s | EPANET alone, m | `de` | `de` CPU s"
)

_MODENA_FIRES = """
network = '{0}/modena.inp'
catalogue = '{0}/catalogue.csv'
limits = {{ table = '{0}/limits.csv', max_velocity = 2 }}
[[loads]]
[[loads]]
fire = {{ flow = "20 L/s" }}
limits = {{ min_pressure = 12, max_velocity = "none" }}
"""
# Made up: mm, the cost of a metre, and the roughness in mm.
_DUPLICATES = [
    *[(110, 85, 0.03), (159, 95, 0.065), (200, 115, 0.1), (250, 150, 0.13), (300, 200, 0.17)],
    *[(400, 250, 0.23), (500, 310, 0.3), (600, 370, 0.35), (750, 450, 0.43), (900, 580, 0.5)],
]


def from_text(text: str) -> Problem:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problem.toml").write_text(text)
        return load_problem(Path(folder, "problem.toml"))


def exeter() -> Problem:
    """The 560 most loaded of 2,465 pipes may be duplicated, for 20 m at junctions with demand.

    Where 400 mm beside all of them gives under 24 m, the limit is 4 m less than that gives.
    """
    source = "epyt:asce-tf-wdst/exnet-3.inp"
    present = load_problem(source)
    network, states = present.network, open_referee(present).states(np.arange(0), np.arange(1))
    head, flow = states.head[0], np.abs(states.flow[0])
    load = (np.abs(head[network.start] - head[network.end]) * np.sqrt(flow))[: network.pipe_count]
    pipes = [network.pipe_ids[pipe] for pipe in np.sort(np.argsort(-load, kind="stable")[:560])]
    sizes = (f"{{diameter = {d}, cost = {c}, roughness = {r}}}" for d, c, r in _DUPLICATES)
    problem = from_text(
        f"network = '{source}'\ncatalogue = [{', '.join(sizes)}]\n"
        "limits = { min_pressure = 20, exempt_without_demand = true }\n"
        f"decisions = [{{ action = 'rehabilitate', pipes = {pipes} }}]"
    )
    (case,), ground = problem.loads, network.elevation[: network.junction_count]
    ample = open_referee(problem).solve(np.full((1, len(pipes)), 6))[1].head[0, 0]
    lowered = np.minimum(case.min_head, ground + np.maximum(ample - ground - 4, 0).round(1))
    return replace(problem, loads=(replace(case, min_head=lowered),))


def problem_named(name: str, modena_folder: Path) -> Problem:
    if name == "modena-fires":
        return from_text(_MODENA_FIRES.format(modena_folder.resolve().as_posix()))
    return exeter() if name == "exeter" else day_problem(name)


def margin_by_epanet_alone(problem: Problem, design: list[int]) -> float:
    """The least slack in m, of heads and of tank levels, with none of our solvers."""
    network, text = problem.network, design_inp(problem, np.array(design))
    junctions, slacks = network.junction_count, []
    tanks = [tank.node for tank in network.equipment.tanks]
    for index, load in enumerate(problem.loads):
        cases = [problem.case(index, i) for i in range(len(load.family))] if load.family else [load]
        for case in cases:
            data = text
            for node in np.flatnonzero(case.demand != load.demand):
                demand = network.units.flow.from_si(case.demand[node])
                row = f"[DEMANDS]\n{network.node_ids[node]} {demand}\n[END]"
                data = data.replace(b"[END]", row.encode())
            steps = epanet_steps(data, case.duration_s // 3600, accuracy=1e-5)
            head = np.array([step.head for step in steps])
            slacks += [head[:, :junctions] - case.min_head, case.max_head - head[:, :junctions]]
            if case.duration_s:
                level = head[:, tanks] - network.elevation[tanks]
                slacks += [level[1:] - case.min_level, level[-1] - case.min_final_level]
    return min(float(each.min(initial=np.inf)) for each in slacks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--no-de", action="store_true", help="leave out the comparison")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--modena", type=Path, default=FOLDER, help="the folder of Modena's files")
    arguments = parser.parse_args()

    print(f"| {COLUMNS} |\n|---{'|--:' * COLUMNS.count('|')}|")
    for name in arguments.problems or NAMES:
        if name == "modena-fires" and not arguments.modena.is_dir():
            print("| modena-fires | skipped: give --modena |")
            continue
        problem = problem_named(name, arguments.modena)
        runs = Runs(name, problem, None, warm_up=40)
        seeds, effort = range(arguments.seeds), arguments.effort
        ours = [runs.measure("flow-milp", seed, UNLIMITED, effort=effort) for seed in seeds]
        costs, seconds = [row["cost"] for row in ours], median(ours, "seconds")
        margins = [margin_by_epanet_alone(problem, row["design"]) for row in ours if row["design"]]
        cells = [name, len(problem.decisions)]
        cells += [f"{pick(costs):,.0f}" for pick in (min, statistics.median, max)]
        cells += [f"{seconds:.1f}", f"{min(margins, default=np.nan):.4f}"]
        for peer in [] if arguments.no_de else runs.of_de(1, seconds, first=400, share=0.1):
            cells += [f"{peer['cost']:,.0f}", f"{peer['seconds']:.1f}"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB")


if __name__ == "__main__":
    main()
