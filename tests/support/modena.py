"""Modena's network, whose files are not the project's to give out."""

from hydraulics.files.problems import load_problem
from tests.support import ROOT

FOLDER = ROOT.parent / "shared" / "networks" / "modena"


def modena(folder=FOLDER):
    """With all its limits."""
    tables = {"catalogue": folder / "catalogue.csv", "limits": folder / "limits.csv"}
    return load_problem(folder / "modena.inp", max_velocity=2, **tables)
