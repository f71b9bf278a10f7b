"""A small network, and problem files about it."""

from hydraulics.files.problems import load_problem

NETWORK = """[JUNCTIONS]
A    10  5  day
007  12  8  day
7    14  4
=1+1 30  0
[RESERVOIRS]
R 70
[PIPES]
P1   R   A    1000 200 100
P2   A   007  500  150 100
007  A   7    400  150 100
7    007 7    300  100 100
@x   7   =1+1 200  100 100
[PATTERNS]
day 0.5 1.0 2.0 1.5
[OPTIONS]
Units {units}
Headloss {formula}
"""
CATALOGUE = """diameter_mm,cost_per_m,cleaning_cost_per_m,roughness
100,30,10,130
150,45,12,130
200,60,,135
250,80,,140
"""


def write_network(folder, units="LPS", formula="H-W"):
    text = NETWORK.format(units=units, formula=formula)
    if units == "GPM":
        text = text.replace(" 200 100", " 8 100").replace(" 150 100", " 6 100")
        text = text.replace(" 100 100", " 4 100")
    path = folder / "town.inp"
    path.write_text(text)
    return path


def write_problem(folder, text="", **network):
    write_network(folder, **network)
    (folder / "pipes.csv").write_text(CATALOGUE)
    path = folder / "town.toml"
    path.write_text(f'network = "town.inp"\ncatalogue = "pipes.csv"\n{text}')
    return path


def town(folder, text="", **network):
    return load_problem(write_problem(folder, text, **network))


def save(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
