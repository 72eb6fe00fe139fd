"""The constituents' arguments and nodal factors, against UTide's and ADCIRC's."""

import datetime

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from parswe.errors import InputError
from parswe.inputs.constituents import CONSTITUENTS, ConstituentName, phasors
from parswe.inputs.dates import Clock

NAMES, YEAR = list(CONSTITUENTS), 365.25 * 86400
# UTide sums satellites, those of the third degree too, which matter to the weaker constituents.
LOOSE = {"Q1": 0.04, "J1": 0.07, "OO1": 0.25, "2N2": 0.15, "L2": 0.12, "MU2": 0.03, "NU2": 0.03}


def test_phasors_are_utides_through_a_turn_of_the_moons_node():
    harmonics = pytest.importorskip("utide.harmonics")
    rows = [list(harmonics.const.name).index(name.upper()) for name in NAMES]
    times = np.linspace(0, 19 * YEAR, 41)
    days = datetime.date(1995, 3, 7).toordinal() + 0.25 + times / 86400
    f, u, v = harmonics.FUV(days, days[0], rows, 26.6, [0, 0, 0, 0])
    found = np.array([phasors(NAMES, Clock("1995-03-07 06:00"), time) for time in times])
    for n, name in enumerate(NAMES):
        cycles_an_hour = CONSTITUENTS[name].frequency * 3600 / (2 * np.pi)
        assert cycles_an_hour == pytest.approx(harmonics.const.freq[rows[n]], abs=1e-9)
        # It gives Mf and Mm no nodal factors.
        if name not in ("Mf", "Mm"):
            expected = f[:, n] * np.exp(2j * np.pi * (u + v)[:, n])
            assert np.abs(found[:, n] - expected).max() < LOOSE.get(name, 0.02), name


def test_m2_is_that_of_adcircs_global_run():
    """Its fort.15 has V at the start, and f and u of the middle of its 31 days."""
    middle = 15.5 * 86400
    [found] = phasors(["M2"], Clock("2018-01-01"), middle)
    expected = 1.026777 * np.exp(1j * (np.radians(26.668130) + 1.405189028e-4 * middle))
    assert abs(found - expected) < 0.005


def test_a_phasor_depends_on_the_instant_alone():
    expected = phasors(NAMES, Clock("2001-03-01"), 3653 * 86400.0)
    for clock in Clock("2011-03-02"), Clock("2011-02-17", "julian"), Clock("2011-03-02 02:00+02"):
        assert phasors(NAMES, clock, 0.0) == pytest.approx(expected, abs=1e-7)


def test_without_a_date_phases_count_from_the_start():
    expected = np.exp(2j * np.pi * 3 / np.array([12.4206012, 23.9344696]))
    assert phasors(["M2", "K1"], Clock(None, "noleap"), 10800.0) == pytest.approx(expected)


@pytest.mark.parametrize("calendar", ["noleap", "all_leap", "360_day"])
def test_a_calendar_without_a_moon_is_refused(calendar):
    with pytest.raises(InputError, match=f"{calendar} calendar. Set time.calendar"):
        phasors(["M2"], Clock("2000-01-01", calendar), 0.0)


def test_a_name_may_be_in_any_case_and_a_slip_gets_a_hint():
    names = TypeAdapter(list[ConstituentName])
    assert names.validate_python(["m2", "MF", " ssa"]) == ["M2", "Mf", "Ssa"]
    with pytest.raises(ValidationError, match="did you mean MS4"):
        names.validate_python(["MS44"])
