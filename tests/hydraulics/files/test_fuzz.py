"""Any bytes give a result or a clean message."""

import random

import pytest

from hydraulics.errors import InputError
from hydraulics.files.designs import read_design
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import problem_to_json
from hydraulics.wording import limit_lines
from tests.support.town import CATALOGUE, save, write_problem
from tests.support.workbooks import workbook

CASES = 120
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
SAMPLES = {
    "catalogue.csv": CATALOGUE.encode(),
    "catalogue.xlsx": workbook([["diameter", "cost"], [100, 30], [150, "1,115.5"]]),
    "limits.csv": b"node;min_pressure_m;max_head\nA;20,5;90\n007;25;\n",
    "design.csv": b"pipe,option,diameter_mm\nP1,100 mm,100\nP2,,150\n007,200,\n7,100,\n'@x,100,\n",
    "problem.toml": PROBLEM.encode(),
}
SPLINTERS = [
    *(bytes([code]) for code in b"\0\n\r\t ,;.\"'[]{}=-0*/\\\xff"),
    *(b"nan", b"inf", b"1e999", b"1e-320", b"9" * 400, b"1,115", b"true", b"[]", b"{}", b'""'),
    *(b"1979-05-27", b" psi", b"leave", b"dup ", b"\xff\xfe", b"PK\x03\x04", "²٣€".encode()),
]


def mutated(data, draw):
    if draw.random() < 0.05:
        return draw.randbytes(draw.randrange(200))
    for _ in range(draw.randint(1, 3)):
        start = draw.randrange(len(data) + 1)
        end = start + draw.choice([0, 0, 1, 3, 20])
        if draw.random() < 0.3 and b"= " in data[start:]:  # a whole value, so that TOML survives
            start = data.index(b"= ", start) + 2
            end = (data + b"\n").index(b"\n", start)
        data = data[:start] + draw.choice([b"", *SPLINTERS]) + data[end:]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_any_bytes_give_a_result_or_a_message(tmp_path, name):
    base, kind = write_problem(tmp_path), name.partition(".")[0]
    problem = load_problem(base)

    def read(data):
        path = save(tmp_path, data, name)
        if kind == "design":
            assert (read_design(path, problem) < problem.option_counts).all()
        else:
            loaded = load_problem(path) if kind == "problem" else load_problem(base, **{kind: path})
            assert limit_lines(loaded)
            assert problem_to_json(loaded)

    read(SAMPLES[name])
    draw, messages = random.Random(name), []
    for _ in range(CASES):
        try:
            read(mutated(SAMPLES[name], draw))
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert [text for text in messages if len(text) > 1000] == []
