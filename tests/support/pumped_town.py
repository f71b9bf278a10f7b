"""The pumped town of the examples, under other problem files."""

from hydraulics.files.problems import load_problem
from tests.support import ROOT

FOLDER = ROOT / "examples" / "pumped-town"
TOWN = (FOLDER / "town.inp").read_text()
JUNCTIONS = 19


def town_file(folder, settings, network=TOWN, catalogue=None):
    """A problem file whose third line is the first of `settings`."""
    (folder / "town.inp").write_text(network)
    (folder / "pipes.csv").write_text(catalogue or (FOLDER / "pipes.csv").read_text())
    (folder / "town.toml").write_text(f'network = "town.inp"\ncatalogue = "pipes.csv"\n{settings}')
    return folder / "town.toml"


def town_problem(folder, settings, network=TOWN, catalogue=None):
    return load_problem(town_file(folder, settings, network, catalogue))
