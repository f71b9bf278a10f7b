"""Timed controls, restated so that a steady state at any moment finds them applied.

EPANET fires a timed control only at its very second. A load case at a later moment must still
see what the last such control did to each link.
"""

import re
from collections.abc import Iterable

from hydraulics.files.inp.options import DAY_S

_TIMED = re.compile(r"^LINK (\S+) (\S+) AT (TIME|CLOCKTIME) (\d+) SEC\n", re.MULTILINE)
_PUMP_WITH_PATTERN = re.compile(r"^(l\d+) .* PATTERN ", re.MULTILINE)


def with_controls_at(toolkit_text: str, moments: Iterable[int]) -> str:
    """Replace each timed control by one for each of the `moments` at which it is in force."""
    controls = list(_TIMED.finditer(toolkit_text))
    if not controls:
        return toolkit_text
    # A speed pattern sets its pump anew at every step, so a control on that pump does not last.
    passing = set(_PUMP_WITH_PATTERN.findall(toolkit_text))
    restated = dict.fromkeys((control.start() for control in controls), "")
    for moment in sorted(set(moments)):
        latest: dict[str, tuple[int, re.Match[str]]] = {}
        for control in controls:
            link, time = control[1], int(control[4])
            age = (moment - time) % DAY_S if control[3] == "CLOCKTIME" else moment - time
            if 0 <= age <= latest.get(link, (0 if link in passing else moment,))[0]:
                latest[link] = age, control
        for link, (_, control) in latest.items():
            # EPANET goes through hours and cuts off the fraction: a quarter second keeps it whole.
            restated[control.start()] += f"LINK {link} {control[2]} AT TIME {moment}25e-2 SEC\n"
    return _TIMED.sub(lambda control: restated[control.start()], toolkit_text)
