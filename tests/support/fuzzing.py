"""Seeded mutations of every kind of file that users write, and what reading one must give."""

import io
import random
import re
import shutil
import zipfile
from pathlib import Path

from hydraulics.errors import InputError
from hydraulics.files.designs import read_design
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import fingerprint, problem_from_json, problem_to_json
from hydraulics.wording import limit_lines
from sweep.studies.reader import load_study
from tests.support.town import CATALOGUE, save, write_problem
from tests.support.workbooks import workbook

PUMPED = Path(__file__).parents[2] / "examples" / "pumped-town"
PROBLEM = """network = "town.inp"
catalogue = "pipes.csv"
base = "town.toml"
best_known = 5
hazen_williams = {constant = 10.7}
[limits]
min_pressure = "30 m"
exempt = ["A"]
junctions.7.max_head = 90
[[decisions]]
action = "rehabilitate"
pipes = ["P*"]
sizes = [100, "150 mm"]
[[decisions]]
action = "replace"
steps = [0, 1]
[[loads]]
hour = "peak"
multiplier = 1.5
extra_demands = {A = "5 L/s"}
limits.table = [{pipe = "P1", max_velocity = 2}]
"""
STUDY = """name = "trial"
problems = [
    "limited.toml",
    {source = "two-loop", min_pressure = [25, "40 m"], demand_multiplier = 1.5},
]
seeds = 30
first_seed = 2
evaluations = [100, 20_000]
keep = 5
time_limit = 2.5
samples = 3
[[algorithms]]
name = "simple-ga"
label = "GA"
population = [50, 100]
coefficient = {from = 1e4, to = 1e7, log = true}
[[algorithms]]
name = "annealing"
bounds = "flow"
problems = ["two-loop"]
[targets]
limited = 419000
"""
SAMPLES = {
    "catalogue.csv": CATALOGUE.encode(),
    "catalogue.xlsx": workbook([["diameter", "cost"], [100, 30], [150, "1,115.5"]]),
    "limits.csv": b"node;min_pressure_m;max_head\nA;20,5;90\n007;25;\n",
    "design.csv": b"pipe,option,diameter_mm\nP1,100 mm,100\nP2,,150\n007,200,\n7,100,\n'@x,100,\n",
    "problem.toml": PROBLEM.encode(),
    "pumped/problem.toml": (PUMPED / "town.toml").read_bytes(),
    "pumped/catalogue.csv": (PUMPED / "pipes.csv").read_bytes(),
    "pumped/network.inp": (PUMPED / "town.inp").read_bytes(),
    "study.toml": STUDY.encode(),
}
SPLINTERS = [
    *(bytes([code]) for code in b"\0\n\r\t ,;.\"'[]{}=-0*/\\\xff"),
    *(b"nan", b"inf", b"1e999", b"1e-320", b"9" * 400, b"1,115", b"true", b"[]", b"{}", b'""'),
    *(b"1979-05-27", b" psi", b"leave", b"dup ", b"\xff\xfe", b"PK\x03\x04", "²٣€".encode()),
    *(b"-1", b"1e-9", b"99999", b"1e14", b"9" * 19, b"9" * 5000, b"07:30:00", b"[[1]]", b"{a = 1}"),
    *(
        b'"none"',
        b'"~x"',
        b'"\\u0000"',
        b'"\\n"',
        b'"' + b"*a" * 40 + b'"',
        b'"' + b"x" * 5000 + b'"',
    ),
]
LONGEST_MESSAGE = 1000


def mutated(data, draw):
    if draw.random() < 0.02:
        return draw.randbytes(draw.randrange(200))
    if data.startswith(b"PK") and draw.random() < 0.8:
        return _in_one_member(data, draw)
    for _ in range(draw.choice([1, 1, 2, 3])):
        data = draw.choice([_spliced, _with_value, _with_value, _with_lines])(data, draw) or data
    return data


def _spliced(data, draw):
    start = draw.randrange(len(data) + 1)
    end = start + draw.choice([0, 0, 1, 3, 20])
    return data[:start] + draw.choice([b"", *SPLINTERS]) + data[end:]


def _with_value(data, draw):
    """A whole value replaced, by an odd one or by another of the file's, so that TOML survives."""
    values = list(re.finditer(rb'"[^"\n]*"|(?<![\w.:*?-])[\w.:*?-]++(?! =)|(?<== )[\[{].*', data))
    if not values:
        return None
    old, other = draw.choice(values), draw.choice(values)[0]
    return data[: old.start()] + draw.choice([other, draw.choice(SPLINTERS)]) + data[old.end() :]


def _with_lines(data, draw):
    """A few lines dropped, moved or repeated."""
    lines = data.splitlines(keepends=True)
    start = draw.randrange(len(lines) + 1)
    taken = lines[start : start + draw.randint(1, 3)]
    del lines[start : start + len(taken)]
    place = draw.choice([start, draw.randrange(len(lines) + 1)])
    return b"".join(lines[:place] + taken * draw.choice([0, 0, 1, 1, 2, 2, 300]) + lines[place:])


def _in_one_member(data, draw):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        names = old.namelist()
        chosen = draw.choice([*names, *(name for name in names if "sheet" in name)])
        for name in names:
            new.writestr(name, mutated(old.read(name), draw) if name == chosen else old.read(name))
    return out.getvalue()


def inputs(name, seed, count):
    """Each input depends on its name, seed and number alone, so that one can be made again."""
    return (mutated(SAMPLES[name], random.Random(f"{name} {seed} {n}")) for n in range(count))


class Reader:
    """Reads files in a folder that holds the others that they refer to."""

    def __init__(self, folder):
        self._folder, self._town = folder, load_problem(write_problem(folder))
        save(folder, 'base = "town.toml"\nlimits.min_pressure = 20', "limited.toml")
        shutil.copytree(PUMPED, folder / "pumped")
        save(folder / "pumped", 'base = "town.toml"\nnetwork = "network.inp"', "on-network.toml")

    def message(self, name, data):
        """None if the file is read, else the refusal. Anything else is raised."""
        try:
            self._read(save(self._folder, data, name))
        except InputError as error:
            message = str(error)
        else:
            return None
        assert message.isprintable(), f"not one printable line: {message!r:.300}"
        assert len(message) <= LONGEST_MESSAGE, f"too long: {message:.300}"
        assert str(self._folder) in message, f"it names no file: {message}"
        return message

    def _read(self, path):
        base = path.with_name("town.toml")
        if path.stem == "study":
            assert load_study(path).planned
        elif path.stem == "design":
            assert (read_design(path, self._town) < self._town.option_counts).all()
        elif path.stem in ("catalogue", "limits"):
            _check(load_problem(base, **{path.stem: path}))
        else:
            _check(
                load_problem(path if path.stem == "problem" else path.with_name("on-network.toml"))
            )


def _check(problem):
    """What is read can be described, and stored and read back."""
    assert limit_lines(problem)
    assert fingerprint(problem_from_json(problem_to_json(problem), "stored")) == fingerprint(
        problem
    )
