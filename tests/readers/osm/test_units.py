import math

import pytest

from narrows.readers.osm.units import metres, slope, speed, tonnes


@pytest.mark.parametrize(
    ("parse", "value", "expected"),
    [
        (metres, "3.5", 3.5),
        (metres, " 3,5 m", 3.5),
        (metres, "90cm", 0.9),
        (metres, "12'6\"", 3.81),
        (metres, "12’ 6”", 3.81),
        (metres, "10 ft", 3.048),
        (metres, '36"', 0.9144),
        (tonnes, "7.5", 7.5),
        (tonnes, "3500 kg", 3.5),
        (tonnes, "10 st", 9.071847),
        (tonnes, "10000 lbs", 4.535924),
        (speed, "30 mph", 48.28032),
        (speed, "10 knots", 18.52),
        (speed, "DE:zone30", 30),
        (speed, "none", math.inf),
        (slope, "8%", 0.08),
        (slope, "-8", -0.08),
        (slope, "45°", 1),
    ],
)
def test_units_are_converted(parse, value, expected):
    assert parse(value) == expected


@pytest.mark.parametrize("parse", [metres, tonnes, speed, slope])
@pytest.mark.parametrize("value", ["", "wide", "nan", "inf", "1e3", "3;x", "10,000", "3 parsecs", "9" * 400, "90°"])
def test_other_values_are_not_guessed(parse, value):
    assert parse(value) is None
