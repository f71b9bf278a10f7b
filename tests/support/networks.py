"""Two small networks, one fed by gravity and one with everything that only EPANET models."""

import json

from tests.support import ROOT

# One file for each quirk of the programs that save networks, and what it must give.
SAVED = ROOT / "tests" / "hydraulics" / "files" / "inp" / "saved"
EXPECTED = json.loads((SAVED / "expected.json").read_text())

# IDs for a report to escape. The fourth is no valid formula, and would stop Matplotlib.
HOSTILE = ("<script>", "$x_1$", "=1+1", r"$\nope{$", "[red]a|b&c")

GRAVITY = """[TITLE]
Three streets
[JUNCTIONS]
;ID   Elev  Demand
 Mill  12.5  7      ; by the river
 Kirk  17    11.25
 007   9     5
[RESERVOIRS]
 Loch  71
[PIPES]
 a     Loch  Mill  640   220   118   0    Open   ; the main
 b     Mill  Kirk  410   160   118   2.5  Open
 c     Kirk  007   370   110   118
 d     Mill  007   530   140   118   0    Open
[OPTIONS]
 Units     LPS
 Headloss  H-W
[COORDINATES]
 Mill  1.5  2
[END]
"""

PUMPED = """[JUNCTIONS]
 Suction  5   0
 Works    5   0
 Mill     12  7   day
 Kirk     17  11  day
 Quay     3   4
 Gate     10  0
 Low      2   3
[RESERVOIRS]
 River    8
[TANKS]
 Tower    50  3  1  6  12  0
[PIPES]
 in    River    Suction  20   300  120
 rise  Works    Mill     640  220  118  1  CV
 b     Mill     Kirk     410  160  118
 c     Kirk     Quay     370  110  118
 d     Mill     Quay     530  140  118
 up    Kirk     Tower    200  150  118
 e     Quay     Gate     90   100  118
[PUMPS]
 lift  Suction  Works  HEAD main
[VALVES]
 prv   Gate  Low  100  PRV  25  0
[EMITTERS]
 Low   0.4
[CURVES]
 main  0   70
 main  30  55
 main  50  30
[PATTERNS]
 day   0.8  1.0  1.6
[CONTROLS]
 LINK d CLOSED IF NODE Tower ABOVE 5
[OPTIONS]
 Units LPS
[END]
"""


def plus(text, more):
    return text.replace("[END]", f"{more}\n[END]")


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)
