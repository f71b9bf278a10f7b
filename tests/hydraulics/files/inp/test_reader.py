import random
import re

import numpy as np
import pytest

from hydraulics.errors import InputError
from hydraulics.files.inp import topology
from hydraulics.files.inp.reader import read_network
from tests.support.generated import FLOW_UNITS, FORMULAS, generated_inp
from tests.support.networks import EXPECTED, GRAVITY, PUMPED, SAVED, changed, plus
from tests.support.plain_epanet import epanet_heads, our_heads, read, solved


def assert_heads(data, as_epanet_reads=None, tolerance=1e-4, old=False):
    ours = our_heads(data)
    theirs = epanet_heads(as_epanet_reads or data, len(ours), old=old)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", sorted(path.name for path in SAVED.glob("*.inp")))
def test_a_file_as_people_save_it_gives_the_pressures_of_epanet_2_3_or_a_refusal(name):
    expected = EXPECTED[name]
    if "refusal_names" in expected:
        with pytest.raises(InputError, match=rf"{name}, line \d+.*'{expected['refusal_names']}'"):
            read_network(SAVED / name)
        return
    network = read_network(SAVED / name)
    pressures = our_heads(network) - network.elevation[: network.junction_count]
    assert pressures == pytest.approx(expected["pressure_m"], abs=0.002)


SAVED_OTHERWISE = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "cyrillic": lambda text: text.replace("Kirk", "Церква").encode("cp866"),
    "japanese": lambda text: text.replace("Kirk", "教会").encode("shift_jis"),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "upper case": str.upper,
    "lower case": str.lower,
    "tabs": lambda text: re.sub(" +", "\t", text),
    "padded": lambda text: text.replace("[END]\n", "") + "\0" * 100,
    "commas": lambda text: text.replace(".", ","),
    "names with spaces": lambda text: text.replace("Kirk", '"Old Kirk"'),
    "long names": lambda text: text.replace("Kirk", "Kirk" * 20),
    "short headers": lambda text: text.replace("[JUNCTIONS]", " [Junc] ; nodes"),
    "any order": lambda text: "".join(re.split(r"(?=\[)", text.replace("[END]", ""))[::-1]),
}


@pytest.mark.parametrize("text", [GRAVITY, PUMPED], ids=["gravity", "pumped"])
@pytest.mark.parametrize("way", SAVED_OTHERWISE)
def test_the_way_a_file_was_saved_changes_nothing(text, way):
    assert_heads(SAVED_OTHERWISE[way](text), text)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("units", FLOW_UNITS)
def test_every_flow_unit_and_formula_is_read_as_epanet_reads_it(units, formula):
    layout = {"sources": 3, "tanks": 1, "minor_losses": True, "closed": 2}
    assert_heads(generated_inp(25, formula=formula, flow_units=units, **layout))


def test_arrays_are_in_si_and_ids_stay_text():
    network = read(changed(GRAVITY, "LPS", "GPM"))
    assert network.node_ids == ("Mill", "Kirk", "007", "Loch")
    assert network.elevation[0] == pytest.approx(12.5 * 0.3048)
    assert network.diameter[0] == 5.588  # 220 inches, to the last bit
    assert network.demands_at(0)[0] == pytest.approx(7 * 6.30901964e-5)
    np.testing.assert_array_equal(network.coordinates[:2], [[1.5, 2], [np.nan, np.nan]])
    assert network.devices == network.warnings == ()


@pytest.mark.parametrize(
    "more",
    [
        "[PATTERNS]\n1 1 2 3\n[TIMES]\nPattern Start 1:30\nPattern Timestep 45 MIN",
        "[PATTERNS]\n1 9\nP 0.5\n[OPTIONS]\nPattern P",
        "[PATTERNS]\nP 0.9\n[DEMANDS]\nKirk 2 P ;shops\nKirk -1\n[RESERVOIRS]\nBurn 80 P\n"
        "[PIPES]\nx Burn Kirk 900 100 100 Open",
        "[PIPES]\n1 Mill Kirk 50 90 99\n2 Mill Kirk 50 90 99\n3 Mill Kirk 50 90 99 Closed\n"
        "[STATUS]\n1 2 Closed\n3 Open",
        "[TANKS]\nFull 50 6 1 6 9 0\n[PIPES]\nx Full Kirk 90 100 100",
        "[TANKS]\nSpills 50 6 1 6 9 0 * YES\n[PIPES]\nx Spills Kirk 90 100 100",
        "[TANKS]\nEmpty 80 1 1 6 9 0\n[PIPES]\nx Empty Kirk 90 100 100",
        "[TANKS]\nFlat 50 6 1 6 0 0\n[PIPES]\nx Flat Kirk 90 100 100",
        "[EMITTERS]\nKirk 1.5\n[OPTIONS]\nEmitter Exponent 0.7\nSpecific Gravity 1.3",
        "[EMITTERS]\nKirk 0.5\n[OPTIONS]\nPressure KPA",
        "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 10\nRequired Pressure 70",
        "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 0.7\nPressure Exponent 0.8",
        "[OPTIONS]\nHeadloss D-W\nViscosity 40",
        "[OPTIONS]\nHeadloss D-W\nViscosity 0.00005",
        "[CONTROLS]\nPipe b Closed AT TIME 0\nLINK d CLOSED AT TIME 2",
        "[CONTROLS]\nLINK b CLOSED AT CLOCKTIME 6:30 PM\n[TIMES]\nStart ClockTime 18:30",
        "[CONTROLS]\nLINK b CLOSED IF NODE Mill ABOVE 20",
        "[RULES]\nRULE 1\nIF SYSTEM TIME >= 0\nTHEN PIPE b STATUS IS CLOSED",
    ],
)
def test_all_that_bears_on_time_zero_is_applied_as_in_epanet(more):
    assert_heads(plus(GRAVITY, more))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("HEAD main", "HEAD main SPEED 0.9"),
        ("HEAD main", "HEAD main PATTERN day"),
        ("PRV  25  0", "TCV 40 1"),
        ("PRV  25  0", "PBV 7"),
        ("PRV  25  0", "FCV 4"),
        ("PRV  25  0", "PSV 20"),
        ("PRV  25  0", "GPV day\n[CURVES]\nday 0 0\nday 9 12"),
        ("[END]", "[STATUS]\nprv Open\nlift 0.8"),
        ("[END]", "[STATUS]\nprv 31\nlift Closed"),
        ("ABOVE 5", "BELOW 5"),
        ("LPS", "CMH"),
        ("PRV  25  0", "PCV 30 2"),
        ("PRV  25  0", "PCV 30 2 k\n[CURVES]\nk 0 0\nk 50 20\nk 100 100"),
        ("[END]", "[LEAKAGE]\nb 3 0.2\nup 5 0"),
    ],
)
def test_pumps_and_valves_of_every_kind_work_as_in_epanet(old, new):
    assert_heads(changed(PUMPED, old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("HEAD main", "POWER 12"),
        ("HEAD main", "55 30"),
        ("HEAD main", "70 55 30 30 50"),
        ("[END]", "[DEMANDS]\nMULTIPLY 1.3"),
    ],
)
def test_what_epanet_2_3_refuses_or_gets_wrong_works_as_in_2_2(old, new):
    assert_heads(changed(PUMPED, old, new), old=True)


def test_what_only_epanet_models_is_named():
    assert read(PUMPED).devices == (
        "1 pump",
        "1 valve",
        "1 check valve",
        "1 emitter",
        "1 control",
    )
    full = plus(GRAVITY, "[TANKS]\nT 50 6 1 6 9 0\n[PIPES]\nx T Kirk 90 100 100")
    assert read(full).devices == ("1 full or empty tank",)
    assert read(changed(full, "50 6 1", "50 5 1")).devices == ()


@pytest.mark.parametrize(("unit", "setting"), [("FEET", 82.021), ("BAR", 2.4504), ("PSI", 35.54)])
def test_pressure_units_of_epanet_2_3_are_understood(unit, setting):
    text = plus(
        changed(PUMPED, "PRV  25", f"PRV {setting}"), f"[LEAKAGE]\n[OPTIONS]\nPressure {unit}"
    )
    assert_heads(text, PUMPED, 0.001)


def test_cubic_metres_a_second_and_disabled_controls_of_epanet_2_3_are_understood():
    def network(unit, litre):
        return (
            f"[JUNCTIONS]\nA 5 0\nB 9 {7 * litre}\nC 3 {litre}\n[RESERVOIRS]\nR 8\n[PIPES]\n"
            f"p A B 400 150 120\n[PUMPS]\nu R A HEAD k\n[VALVES]\nv B C 90 FCV {3 * litre}\n"
            f"[CURVES]\nk {20 * litre} 40\n[EMITTERS]\nC {litre}\n[OPTIONS]\nUnits {unit}\n"
        )

    text = network("CMS", 0.001) + "[CONTROLS]\nLINK u CLOSED AT TIME 0 DISABLED"
    assert_heads(text, network("LPS", 1))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("640  220", "640  0", r"line 15, \[PIPES\]: the diameter of 'rise' is 0"),
        ("640  220", "640  2OO", "line 15.*'2OO'. Write a plain number"),
        ("640  220", "nan  220", "line 15.*'nan'"),
        ("640  220", "1e999  220", "line 15.*too large"),
        ("640  220", "1,115  220", "line 15.*may be 1.115 or 1115"),
        (
            "640  220  118  1  CV\n b     Mill     Kirk     410",
            "6,5 9 9\nb Mill Kirk 1.200",
            "1200",
        ),
        ("640  220  118  1  CV", "640  220", "line 15.*'rise' has no roughness"),
        ("640  220", "640\xa0220", "line 15.*no-break spaces"),
        ("1  CV", "1  Shut", "line 15.*unknown pipe status 'Shut'"),
        ("Works    Mill", "Works mill", "line 15.*unknown node 'mill'. Did you mean 'Mill'"),
        ("Works    Mill", "Mill Mill", "line 15.*same node"),
        ("Tower    50", "Kirk 50", "line 12.*'Kirk' is already used on line 5"),
        ("7   day", "7 night", "line 4.*unknown pattern 'night'"),
        ("50  3  1  6", "50 7 1 6", "line 12.*'Tower' starts at level 7"),
        ("HEAD main", "HEAD mian", "line 22.*unknown curve 'mian'"),
        ("HEAD main", "SPEED 1", "line 22.*HEAD curve or a POWER"),
        ("30  55", "30  75", "line 22.*the head must fall"),
        ("[END]", "[LEAKAGE]\nbb 1 0", r"line 38, \[LEAKAGE\].*unknown pipe 'bb'"),
        ("Gate  Low", "Tower  Low", "line 24.*joined directly to a reservoir or a tank"),
        ("[EMITTERS]", "v Low Quay 90 PRV 9\n[EMITTERS]", "line 25.*'prv' and 'v' meet"),
        ("LINK d", "LINK rise", "line 34.*check valve cannot be"),
        ("Units LPS", "Units LSP", "line 36.*unknown flow unit 'LSP'"),
        ("Units LPS", "Unts LPS", "line 36.*Did you mean 'Units'"),
        ("[END]", "[JUNCTIONS]\nX 1\nY 1\n[PIPES]\nx X Y 9 9 9", "line 38.*junctions 'X', 'Y'"),
        ("[END]", "[STATUS]\ne Closed", "line 8.*cut off the demand at junction 'Low'"),
        ("[END]", "[TIMES]\nPattern Start soon", "line 38.*'soon'"),
        (" c     Kirk", "\0\0\0\0", "line 17.*zero bytes"),
        ("[PIPES]", "[PIEPS]", r"no row under \[PIPES\].*line 13.*Did you mean \[PIPES\]"),
        (PUMPED, "", "is empty"),
        (PUMPED, "\x06\x09<EPANET2>\x03", "File > Export > Network"),
        (PUMPED, "[JUNCTIONS]\nA 1\n[CONDUITS]", "SWMM"),
        (PUMPED, "diameter,cost\n100,20", r"EPANET's \.inp format"),
    ],
    ids=lambda value: repr(value[:16]),
)
def test_a_broken_file_is_refused_with_its_line_and_the_cause(old, new, words):
    with pytest.raises(InputError, match=rf"^town\.inp.*{words}"):
        read(changed(PUMPED, old, new).replace("\n", "\r\n"))


def test_a_comma_before_three_digits_is_decimal_where_other_numbers_show_it():
    assert read(changed(GRAVITY, "640", "640,125").replace(".", ",")).length[0] == 640.125


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[END]", "[DEMNADS]\nKirk 4", r"unknown section \[DEMNADS\].*Did you mean \[DEMANDS\]"),
        ("[END]", "[END]\n[DEMANDS]\nKirk 4", r"what follows \[END\] is ignored"),
        ("[END]", "[RULES]\nRULE 1", "no THEN.*The rule is not applied"),
        ("Units     LPS", "", "names no Units"),
        ("Headloss  H-W", "Colour blue", "unknown option 'Colour'"),
        ("Headloss  H-W", "Pressure PSI", "read in PSI.*EPANET 2.2 reads them in METERS"),
        ("12.5", "12,5", "commas are read as decimal points"),
        ("007   9     5", "007", "no elevation is given for '007'"),
    ],
)
def test_what_is_passed_over_or_assumed_is_warned_of(old, new, words):
    (warning,) = read(changed(GRAVITY, old, new)).warnings
    assert re.search(words, warning)


def test_a_network_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(topology, "MOST_LINKS", 3)
    with pytest.raises(InputError, match="4 links, and the limit is 3"):
        read(GRAVITY)
    with pytest.raises(InputError, match=r"line 2.*1,000,000 characters in a row"):
        read("[PIPES]\n" + "a" * 1_000_001)


ODD_WORDS = [
    *("0", "-1", "1e-300", "1e14", "1e400", "nan", "1,5", "1,000", "²", "٣", '"', '""', ";", "["),
    *("12:61", "AM", "CV", "Closed", "PRV", "GPV", "POWER", "Tower", "main", "day", "\n", "\0"),
]


def mutated(rng, text):
    pieces = re.split(r"(\s+)", text)
    for _ in range(rng.choice([1, 1, 1, 3])):
        place = rng.randrange(0, len(pieces), 2 if rng.random() < 0.9 else 1)
        pieces[place] = rng.choice([rng.choice(ODD_WORDS), rng.choice(pieces), ""])
    data = bytearray("".join(pieces).encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if rng.random() < 0.2:
        place = rng.randrange(len(data))
        data[place : place + rng.randrange(40)] = rng.randbytes(rng.randrange(8))
    return bytes(data)


def test_any_bytes_give_finite_heads_or_a_clean_message():
    more = (
        "[TIMES]\nPattern Start 1:00\nStart Clocktime 3 PM\n[STATUS]\nlift 1\n[DEMANDS]\n"
        "Low 1 day\n[CONTROLS]\nLINK prv 20 AT TIME 0\n[OPTIONS]\nViscosity 1\n"
        "Emitter Exponent 0.5\nSpecific Gravity 1\nDemand Model PDA\nRequired Pressure 9"
    )
    rng, messages = random.Random(0), []
    for _ in range(600):
        try:
            assert np.isfinite(solved(mutated(rng, plus(PUMPED, more))).head).all()
        except InputError as error:
            messages.append(str(error))
    assert 100 < len(messages) < 520
    assert all(message.startswith("town") and "\n" not in message for message in messages)
