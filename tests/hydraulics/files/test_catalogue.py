"""Price lists as people save them."""

from dataclasses import replace

import pandas as pd
import pytest

from hydraulics.errors import InputError
from hydraulics.files.catalogue import read_catalogue
from hydraulics.files.inp.reader import read_network
from tests.support.town import save, write_network
from tests.support.workbooks import workbook

PLAIN = "diameter_mm,cost_per_m\n100,27.5\n150,1115\n"
SIZES = [("100 mm", 0.1, 27.5), ("150 mm", 0.15, 1115.0)]


@pytest.fixture
def read(tmp_path):
    def read(content, **network):
        source = save(tmp_path, content) if isinstance(content, str | bytes) else content
        return read_catalogue(source, read_network(write_network(tmp_path, **network)))

    return read


def listed(catalogue):
    return [(size.label, size.diameter, size.cost) for size in catalogue.sizes]


FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "no units": "Diameter,Cost\n100,27.5\n150,1115\n",
    "German": "sep=;\nDurchmesser (mm);Preis (€/m)\n100;27,50 €\n150;1.115 €\n".encode("cp1252"),
    "French": "Diamètre, mm;Prix, €/m\n100;27,5\n150;1\u00a0115,00\n",
    "no cents": "Preisliste (Preise pro Meter)\nInternal (mm);Preis\n100;27,50\n150;1115,- €\n",
    "Swiss": "DN;CHF/m\nDN100;CHF 27.50\nDN150;CHF 1'115\n",
    "Indian": 'Dia (mm),Rate (Rs/m)\n100,Rs. 27.50\n150,"Rs. 1,115"\n',
    "dollars": '"Pipe Size (mm)","Unit Cost ($/m)"\n"100","$27.50"\n"150","$1,115"\n',
    "quoted decimal commas": 'diameter,cost\n100,"27,5"\n150,"1115,0"\n',
    "title and note": "Pipe size and cost list\n\n" + PLAIN + ",\nPrices exclude tax\n",
    "unsorted": "material,price,diameter in mm\nPVC,1115,150\n\nPVC,27.5,100\nPVC,27.5,100\n",
    "row of units": "diameter,cost\n(m),(EUR/km)\n0.1,27500\n0.15,1115000\n",
    "row of a currency and dashes": "diameter,cost,note\n-,$,-\n100,27.5,a\n150,1115,b\n",
    "row of bracketed signs": "diameter_mm;cost\n[–];(EUR)\n100;27,5\n150;1115\n",
    "units in cells": "size,cost\n10 cm,27.5/m\n150mm,1115 EUR per m\n",
    "full-width": "diameter,cost\n１００,２７．５\n150,1.115e3\n",
    "workbook": workbook(
        [["Cover"]], [["2026"], [], ["Ø (mm)", "€/m"], [100, 27.5], ["150", 1115]]
    ),
    "mapping": {100: 27.5, "0.15 m": 1115},
    "series": pd.Series({100: 27.5, 150: 1115}),
    "data frame": pd.DataFrame({"diameter_mm": [100, 150], "unit_cost": [27.5, 1115]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_usual_form_gives_the_same_sizes_with_no_warning(read, form):
    catalogue = read(FORMS[form])
    assert (listed(catalogue), catalogue.warnings) == (SIZES, ())


@pytest.mark.parametrize(
    ("content", "units"),
    [
        ("diameter,cost\n6,30.48\n", "GPM"),
        ("Diameter (in),cost_per_ft\n6,30.48\n", "LPS"),
        ('Size,Price per linear foot\n6",$30.48\n', "LPS"),
        ("Size,Cost ($/L.F.)\n6-inch,30.48\n", "LPS"),
        ("Diameter (ft),cost\n0.5,30.48\n", "GPM"),
        ("Sizes in inches and prices per foot\ndiameter,cost\n6,30.48\n", "GPM"),
        ("diameter_in,Cost ($/LF)\n6,30.48\n", "LPS"),
        ("Size (in),Unit,Unit price\n6,LF,30.48\n", "LPS"),
        ("Diameter in inches,cost per m\n6,100\n", "GPM"),
    ],
)
def test_inches_and_feet_come_from_the_header_or_else_the_network(read, content, units):
    catalogue = read(content, units=units)
    assert (listed(catalogue), catalogue.warnings) == ([("6 in", 0.1524, 100.0)], ())


@pytest.mark.parametrize(
    ("content", "size", "warning"),
    [
        (
            'diameter,cost\n150,"1,115"\n',
            (0.15, 1115),
            "could be 1.115 or 1115; it was read as 1115",
        ),
        ("diameter\tcost\n150\t1.115\n", (0.15, 1.115), "it was read as 1.115"),
        ("diameter_in,cost\n6,20\n", (0.1524, 20), "costs for each m"),
        ("DN,OD (mm),ID (mm),cost\n150,160,141,20\n", (0.141, 20), "not 'DN', 'OD (mm)'"),
        ("diameter,cost,C\n150,20,\n200,30,130\n", (0.15, 20), "some sizes have no roughness"),
        ("Prices per foot\ndiameter,cost\n150,20\n", (0.15, 20), "the title speaks of ft"),
        ("Sizes in inches\ndiameter,cost\n144,20\n", (0.144, 20), "the title speaks of in"),
        ("diameter,cost\n4,20\n96,90\n", (0.004, 20), "inches, millimetres or metres"),
        ("Dia (in),Dia (mm),$/ft,$/m\n6,150,6,20\n", (0.15, 20), "not 'Dia (in)', '$/ft'"),
        ("Outer diameter,cost\n160,20\n", (0.16, 20), "outer diameters"),
        ("diameter,cost,rugnes\n150,20,130\n", (0.15, 20), "not 'rugnes'"),
        (
            workbook(*[[["diameter", "cost"], [150, c]] for c in (20, 30)]),
            (0.15, 20),
            "other sheets",
        ),
    ],
    ids=range(12),
)
def test_a_likely_reading_is_taken_but_never_silently(read, content, size, warning):
    catalogue = read(content)
    assert listed(catalogue)[0][1:] == size
    assert warning in " ".join(catalogue.warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("diameter;cost\n150;1,115\n", "line 2, column 'cost': '1,115' could be 1.115 or 1115"),
        ("diameter;cost\n150;1.115\n", "nothing in the file tells which"),
        ("diameter;cost\n80;2.5\n100;2,5\n150;1,115\n", "nothing in the file tells which"),
        ("diameter,cost\n4,10\n6,20\n12,50\n", "inches, millimetres or metres.*diameter_in"),
        ("diameter,cost\n0.1,10\n0.2,20\n", "diameter_m\\."),
        ("diameter,cost\n100,27,5\n", "line 2: there are more values"),
        ("diameter,cost,material\n100,1,115,PVC\n", "line 2: there are more values"),
        ("diameter,cost per 6 m\n100,27\n", "unknown unit of length '6 m'"),
        ("diameter,material cost,labour cost\n100,27,5\n", "'material cost' and 'labour cost'"),
        ("diameter,cost\n100,27\n100,30\n", "line 3: 100 mm is listed twice"),
        ("diameter,cost\n100,#REF!\n", "'#REF!' is not a number"),
        ("diameter,cost\n100,about 27\n", "is not a number"),
        ("diameter,cost\n100,27\n150,n/a\n", "line 3: 150 mm has no cost"),
        ("diameter,cost\n100,-27\n", "negative"),
        ("diameter_mm,cost\n0,0\n", "no pipe has a diameter of 0 mm"),
        ("diameter,cost,roughness\n100,27,0.1\n", "does not suit.*Hazen-Williams C"),
        ("100,27\n150,40\n", "no row is the header.*diameter_mm,cost_per_m"),
        ("diameter,cost\n", "no rows under the header"),
        ("", "empty"),
        (workbook([["diameter", "cost"], [100, "=2*3"]]), "row 2.*never calculated"),
        (workbook([["diameter", "cost"], [100, 27]])[:-40], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as .xlsx"),
        ("diameter,cost\n" + "".join(f"{n},1\n" for n in range(100, 400)), "limit of 200"),
        ("diameter,cost\n" + "\n" * 300_000, "limit of 250,000 rows"),
    ],
    ids=range(24),
)
def test_what_is_doubtful_or_wrong_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("sizes", "unit"), [((100, 150), "mm"), ((25, 32, 40, 50), "mm"), ((0.1, 0.3), "m")]
)
def test_metric_sizes_are_not_taken_for_inches_in_a_us_network(read, sizes, unit):
    with pytest.raises(InputError, match=rf"diameter_{unit}\."):
        read(dict.fromkeys(sizes, 1), units="GPM")


def test_the_networks_own_pipes_can_vouch_for_unusual_sizes_but_placeholders_cannot(tmp_path):
    network, sizes = read_network(write_network(tmp_path)), {20: 1, 40: 2}
    assert read_catalogue(sizes, replace(network, diameter=network.diameter / 5)).sizes
    with pytest.raises(InputError, match="diameter_in"):
        read_catalogue(sizes, replace(network, diameter=network.diameter / 1e6))


def test_the_roughness_column_is_the_one_for_the_networks_formula(tmp_path):
    path = save(tmp_path, "diameter,cost,Hazen-Williams C,k (mm)\n100,27,130,0.05\n")
    for formula, roughness in (("H-W", 130), ("D-W", 0.00005)):
        network = read_network(write_network(tmp_path, formula=formula))
        assert read_catalogue(path, network).sizes[0].roughness == roughness
