"""flow-milp on pumped networks, fires and a large rehabilitation, beside `de` in the same seconds.

python -m benchmarks.utilities                       every problem, one seed: about 15 minutes
python -m benchmarks.utilities Net3 --seeds 3 --effort 0.1 --no-de
python -m benchmarks.utilities fires-12000 --no-de   a town of so many pipes, with 10,000 fires

Each best design is written as an .inp, and EPANET alone reads and solves that file.
"""

import argparse
import re
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.records import UNLIMITED, Runs, median
from hydraulics.builtin import epyt_network
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from tests.support.days import day_problem
from tests.support.generated import generated_inp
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
# Exeter's duplicates, as Wang and others (2015) have them: mm, the roughness in mm, and the cost of
# a metre under a minor and under a major road.
_DUPLICATES = [
    *[(110, 0.03, 85, 100), (159, 0.065, 95, 120), (200, 0.1, 115, 140), (250, 0.13, 150, 190)],
    *[(300, 0.17, 200, 240), (400, 0.23, 250, 290), (500, 0.3, 310, 340), (600, 0.35, 370, 410)],
    *[(750, 0.43, 450, 500), (900, 0.5, 580, 625)],
]
# Made up: mm, and the cost of a metre.
_SIZES = [(80, 55), (100, 62), (125, 72), (150, 85), (200, 115), (250, 150), (300, 195)]
_SIZES += [(400, 290), (500, 400), (600, 520), (800, 800)]


def from_text(text: str, network: str = "") -> Problem:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "network.inp").write_text(network)
        Path(folder, "problem.toml").write_text(text)
        return load_problem(Path(folder, "problem.toml"))


def exeter() -> Problem:
    """The problem of Wang, Guidolin, Savic and Kapelan (2015), whose least cost is 16,272,180.

    Comments in EPyT's copy number the 567 candidates, and mark those under major roads. That copy
    holds the PRV open, and no search has then come within 6 m of the limits, so here it works.
    """
    source = epyt_network("epyt:asce-tf-wdst/exnet-3.inp")
    network = re.sub(r"(?m)^prv\s+open", "", source.read_text())
    candidates = re.findall(r"(?m)^ (\d+)\s.*OPEN\s*;\t\d+\s+(M?)", network)
    text = "network = 'network.inp'\n[limits]\nmin_pressure = 20\nexempt_without_demand = true\n"
    text += "exempt = ['1107', '3003', '3004', '3005', '3006', '3007']\n"
    for mark, road in (("", "minor road"), ("M", "major road")):
        pipes = [pipe for pipe, marked in candidates if marked == mark]
        text += f"[[decisions]]\naction = 'rehabilitate'\npipes = {pipes}\nmaterials = ['{road}']\n"
        for diameter, roughness, *costs in _DUPLICATES:
            text += f"[[catalogue]]\ndiameter = {diameter}\nroughness = {roughness}\n"
            text += f"cost = {costs[bool(mark)]}\nmaterial = '{road}'\n"
    return from_text(text, network)


def town_with_fires(pipes: int) -> Problem:
    """A generated town, for 25 m, and for 14 m with a fire of 16 L/s at each junction in turn."""
    sizes = ", ".join(f"{{diameter = {size}, cost = {cost}}}" for size, cost in _SIZES)
    text = f"network = 'network.inp'\ncatalogue = [{sizes}]\nlimits.min_pressure = 25\n"
    text += "[[loads]]\n[[loads]]\nfire.flow = 16\nlimits.min_pressure = 14"
    return from_text(text, generated_inp(pipes, idle=0, sources=2))


def problem_named(name: str, modena_folder: Path) -> Problem:
    if name == "modena-fires":
        return from_text(_MODENA_FIRES.format(modena_folder.resolve().as_posix()))
    if name.startswith("fires-"):
        return town_with_fires(int(name.removeprefix("fires-")))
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
    import resource  # which Windows lacks, where tests import this module too

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", help=f"any of {', '.join(NAMES)}, fires-PIPES")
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
        runs = Runs(name, problem, None, warm_up=0 if name.startswith("fires-") else 40)
        seeds, effort = range(arguments.seeds), arguments.effort
        ours = [runs.measure("flow-milp", seed, UNLIMITED, effort=effort) for seed in seeds]
        costs, seconds = [row["cost"] for row in ours], median(ours, "seconds")
        found = [row for row in ours if row["design"]]
        if name.startswith("fires-"):  # the referee's, as a file for each case would take hours
            margins = [row["margin"] for row in found]
        else:
            margins = [margin_by_epanet_alone(problem, row["design"]) for row in found]
        cells = [name, len(problem.decisions)]
        cells += [f"{pick(costs):,.0f}" for pick in (min, statistics.median, max)]
        cells += [f"{seconds:.1f}", f"{min(margins, default=np.nan):.4f}"]
        for peer in [] if arguments.no_de else runs.of_de(1, seconds, first=400, share=0.1):
            cells += [f"{peer['cost']:,.0f}", f"{peer['seconds']:.1f}"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB")


if __name__ == "__main__":
    main()
