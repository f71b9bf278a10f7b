import pytest

from hydraulics.solvers.verifier import CLOSE_MARGIN, Verifier
from tests.support.days import over_hours
from tests.support.generated import generated_problem
from tests.support.networks import GRAVITY, plus
from tests.support.plain_epanet import read

PUMP = "[RESERVOIRS]\nWell 30\n[PUMPS]\nlift Well Kirk "


@pytest.mark.parametrize(
    ("more", "hours", "always"),
    [
        ("", 0, False),
        (PUMP + "HEAD c\n[CURVES]\nc 10 40", 0, False),
        (PUMP + "HEAD c\n[CURVES]\nc 0 50\nc 10 40", 0, False),
        (PUMP + "HEAD c\n[CURVES]\nc 5 50\nc 10 40", 0, True),
        (PUMP + "POWER 5", 0, True),
        ("[VALVES]\nv Mill Kirk 100 PRV 30 0", 0, True),
        ("", 24, True),
    ],
)
def test_epanet_confirms_any_margin_where_solvers_can_differ_by_metres(more, hours, always):
    problem = over_hours(generated_problem(network=read(plus(GRAVITY, more))), hours)
    assert Verifier(problem).close_margin == (float("inf") if always else CLOSE_MARGIN)
