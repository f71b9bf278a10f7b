"""Every network that ships with WNTR or EPyT, against EPANET reading the file by itself."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from hydraulics.errors import InputError
from hydraulics.files.inp.reader import read_network
from tests.support.plain_epanet import epanet_heads, solved

FOLDERS = [Path(spec.origin).parent for name in ("wntr", "epyt") if (spec := find_spec(name))]
FILES = {
    path.relative_to(folder.parent).as_posix(): path
    for folder in FOLDERS
    for path in sorted(folder.rglob("*.inp"))
}
BROKEN = {
    "Net1broken.inp": "line 24.*'2' is already used",
    "bad_times.inp": "line 324.*is no time",
    "bad_values.inp": "line 56.*unknown node 'node1'",
    "cv_controls.inp": r"no row under \[JUNCTIONS\]",
}
# Junctions shut in between closed pumps and valves, whose heads differ by metres from one accuracy
# to the next in EPANET itself, and how many of them each file has.
SHUT_IN = {
    "BWSN_Network_2.inp": 3,
    "Battle of the Calibration Networks System.inp": 9,
    "Richmond_standard.inp": 2,
    "ky8.inp": 2,
    "ky10.inp": 2,
    "ky11.inp": 3,
    "ky13.inp": 2,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_a_public_network_gives_epanets_heads_or_a_message_with_the_line(name):
    path = FILES[name]
    if path.name in BROKEN:
        with pytest.raises(InputError, match=BROKEN[path.name]):
            read_network(path)
        return
    network = read_network(path)
    ours, data = solved(network).head[0, 0], path.read_bytes()
    if path.name == "bad_syntax.inp":
        assert "line 330: the unknown section [FOO]" in network.warnings[0]
        data = data.replace(b"[FOO]", b"[TAGS]")
    theirs = epanet_heads(data, len(ours), accuracy=1e-5)
    # Demands with no supply are at -1e6 m and below, where only a relative error means anything.
    apart = ~np.isclose(ours, theirs, rtol=1e-6, atol=0.005)
    assert apart.sum() <= SHUT_IN.get(path.name, 0)
    assert not network.demands_at(0)[apart].any()
