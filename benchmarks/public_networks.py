"""Every distinct network of EPyT and WNTR: which solver takes it, and a day against EPANET 2.3."""

import argparse
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table
from hydraulics.errors import InputError
from hydraulics.files.inp.reader import read_network
from hydraulics.network import Network
from hydraulics.solvers.choice import choose_solver, open_solver
from tests.support.days import over_hours
from tests.support.generated import generated_problem, random_designs
from tests.support.plain_epanet import epanet_steps

_WITHIN_M = 0.02


def distinct_networks() -> dict[Path, Network]:
    """Files that differ in more than white space, and that can be read."""
    folders = [Path(spec.origin).parent for name in ("epyt", "wntr") if (spec := find_spec(name))]
    paths = [path for folder in folders for path in sorted(folder.rglob("*.inp"))]
    networks = {}
    for path in {b"".join(path.read_bytes().split()): path for path in paths[::-1]}.values():
        try:
            networks[path] = read_network(path)
        except InputError:
            continue
    return dict(sorted(networks.items(), key=lambda pair: pair[0].name))


def passed_to_epanet(network: Network, hours: int, count: int) -> int:
    """Of random designs, with sizes from the range that the network has."""
    sizes = np.unique(np.quantile(network.diameter, [0.1, 0.3, 0.5, 0.7, 0.9, 1], method="nearest"))
    problem = over_hours(generated_problem(network=network, diameters=sizes), hours)
    solver = open_solver(problem)
    solver.assess(random_designs(problem, count))
    return getattr(solver, "passed_to_epanet", 0)


def against_epanet(network: Network) -> str:
    """The greatest difference in a least pressure or a final tank level, if it is too great."""
    solver = open_solver(over_hours(generated_problem(network=network, decisions=0), 24))
    ours = solver.states(np.zeros(0, dtype=np.int64), np.array([0]))
    if not ours.solved[0]:
        return "a demand cannot be supplied"
    schedule, tanks = network.schedule, [tank.node for tank in network.equipment.tanks]
    customers = schedule.demand_junction[schedule.demand_base != 0]
    found = []
    # EPANET does not converge at a tight accuracy on some, and is centimetres off at a loose one.
    for accuracy in (1e-6, 1e-3):
        try:
            heads = np.array([step.head for step in epanet_steps(network.original, 24, accuracy)])
        except AssertionError:
            continue
        # EPANET numbers its tanks and reservoirs as we do, in the file's order.
        least, final = heads.min(axis=0) - ours.head.min(axis=0), heads[-1] - ours.head[-1]
        found.append(np.abs([*least[customers], *final[tanks]]).max(initial=0.0))
        if found[-1] <= _WITHIN_M:
            return ""
    return f"{min(found):.3g} m" if found else "EPANET ends with an error"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=128, help="for one moment; a day has 1 in 8")
    counts = {0: (designs := parser.parse_args().designs), 24: designs // 8}
    networks, native, passed, rows = distinct_networks(), 0, dict.fromkeys(counts, 0), []
    for path, network in networks.items():
        choice = choose_solver(over_hours(generated_problem(network=network, decisions=0), 24))
        if choice.name != "native":
            rows.append([path.stem, choice.reason, ""])
            continue
        native += 1
        each = {hours: passed_to_epanet(network, hours, count) for hours, count in counts.items()}
        passed = {hours: passed[hours] + each[hours] for hours in counts}
        if (difference := against_epanet(network)) or any(each.values()):
            rows.append([path.stem, difference, " and ".join(map(str, each.values()))])
    print(f"The native solver takes {native} of {len(networks)} networks.")
    for hours, count in counts.items():
        work = "for 24 hours" if hours else "for one moment"
        print(f"It passed {passed[hours]} of {native * count:,} random designs to EPANET {work}.")
    print()
    print_table(["network", "a day against EPANET, if beyond 2 cm", "passed to EPANET"], rows)


if __name__ == "__main__":
    main()
