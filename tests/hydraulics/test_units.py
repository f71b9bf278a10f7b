import pytest
from scipy import constants

from hydraulics.errors import InputError
from hydraulics.files.quantities import quantity
from hydraulics.units import units_of

SI, US = units_of("LPS", "D-W", us=False), units_of("GPM", "D-W", us=True)
PSI = constants.foot / 0.4333  # EPANET's


@pytest.mark.parametrize(
    ("measure", "si", "us"),
    [
        ("pressure", 1, PSI),
        ("head", 1, constants.foot),
        ("diameter", 0.001, constants.inch),
        ("velocity", 1, constants.foot),
        ("flow", 0.001, constants.gallon / 60),
        ("cost", 1, 1 / constants.foot),
        ("roughness", 0.001, constants.foot / 1000),
    ],
)
def test_a_bare_number_follows_the_networks_flow_units(measure, si, us):
    assert quantity(3, getattr(SI, measure), "") == pytest.approx(3 * si, rel=1e-14)
    assert quantity("3", getattr(US, measure), "") == pytest.approx(3 * us, rel=1e-14)


@pytest.mark.parametrize(
    ("given", "measure", "value"),
    [
        ("40 psi", "pressure", 40 * PSI),
        ("40PSI", "pressure", 40 * PSI),
        ("30,5 m", "pressure", 30.5),
        ("1.500 metres", "pressure", 1.5),
        ("689.5 kPa", "pressure", 100 * PSI),
        ("6.895 bar", "pressure", 100 * PSI),
        ("-2 ft", "head", -2 * constants.foot),
        ('6"', "diameter", 6 * constants.inch),
        ("1 1/2 in", "diameter", 1.5 * constants.inch),
        ("36 m³/h", "flow", 0.01),
        ("1 500 gpm", "flow", 25 * constants.gallon),
        ("1 IMGD", "flow", 1e6 * constants.gallon_imp / constants.day),
        ("1 afd", "flow", constants.acre * constants.foot / constants.day),
        ("5 fps", "velocity", 5 * constants.foot),
    ],
)
def test_a_stated_unit_means_the_same_in_every_network(given, measure, value):
    for units in (SI, US):
        assert quantity(given, getattr(units, measure), "") == pytest.approx(value, rel=1e-14)


def test_one_length_is_one_float_in_any_unit():
    assert {quantity(given, SI.diameter, "") for given in ("12 in", 304.8, "30.48 cm")} == {0.3048}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("1,500 m", "could be 1.5 or 1500"),
        ("30 pis", "Did you mean 'psi'"),
        ("2 m/s", "unknown unit of pressure"),
        ("high", "is no pressure"),
        ("nan", "is no pressure"),
        ("1e999", "is no pressure"),
        (10**400, "is no pressure"),
    ],
    ids=range(7),
)
def test_a_doubtful_quantity_is_refused(given, message):
    with pytest.raises(InputError, match=f"^here: .*{message}"):
        quantity(given, SI.pressure, "here")


def test_a_large_amount_is_shown_without_an_exponent():
    flow = units_of("GPM", "H-W", True).flow
    assert flow.show(flow.to_si(15_372.0), ",.4g") == "15,370 gpm"
