import pytest

import narrows
from tests.mutation import count_readable

SAMPLE = """?SNDlib native format; type: network; version: 1.0
# three towns

META (
  granularity = 5min
)
NODES (
  Aston ( 6.5 50.25 )
  Brill ( 7.5 50.5 )
  Corby ( 7 51.5 )
)
LINKS (
  L1 ( Aston Brill ) 5.00 0.00 0.00 9.00 ( 10.00 3.00 40.00 8.00 )
  L2 ( Brill Corby ) 0.00 0.00 0.00 0.00 ( 10.00 1.00 )
  L3 ( Aston Corby ) 0.00 0.00 0.00 0.00 ( 50.00 30.00 )
)
DEMANDS (
  D1 ( Aston Corby ) 1 30.00 1
  D2 ( Brill Aston ) 1 20.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L3 )
  )
)
"""


@pytest.fixture
def read(write):
    return lambda text=SAMPLE: narrows.read(write(text, "towns.txt"))


def test_its_demands_and_modules_are_the_defaults(read):
    design = read().design()
    assert (design.cost, design.modules) == (8 + 3 + 3, {0: {40: 1, 10: 1}, 1: {10: 3}})
    assert "the file's setup costs are not counted" in str(design)
    assert read().design(limits=["count() <= trip.max_path_length"]).cost == 30 + 2  # Brill sends its 20 by Corby.
    assert read().design(cost=1).cost == 30 + 15
    assert read().design({"source": ["Corby"], "target": ["Brill"], "demand": [11]}).cost == 2


def test_a_saved_network_keeps_its_demands_and_modules(read, tmp_path):
    read().save(tmp_path / "towns.narrows")
    assert narrows.read(tmp_path / "towns.narrows").design().modules == read().design().modules


def test_columns_and_coordinates(read):
    net = read()
    assert net.nodes.row(0, named=True) == {"id": "Aston", "lon": 6.5, "lat": 50.25}
    assert net.edges.row(0) == ("L1", "Aston", "Brill", 5, 0, 0, 9, [10, 40], [3, 8])
    assert read(SAMPLE.replace("50.25", "500")).nodes.columns == ["id", "x", "y"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("L2 ( Brill", "L2 ( Bril", 'line 14: the source "Bril" is not among the nodes'),
        ("10.00 1.00", "10.00", "line 14: each module needs a capacity and a cost"),
        ("5.00", "five", 'line 13: the capacity "five" is not a number'),
        ("1 20.00 UNLIMITED", "20.00", "line 19: this line must be like"),
        ("30.00 1", "-30 1", 'line 18: "demand" is -30'),
        ("  )\n)\n", "", "line 21: the section ADMISSIBLE_PATHS is never closed"),
        ("type: network", "type: solution", "not a network"),
    ],
)
def test_a_fault_names_its_line(read, old, new, message):
    with pytest.raises(narrows.InputError, match=message):
        read(SAMPLE.replace(old, new)).design()


def test_a_damaged_file_is_read_or_refused(write):
    assert 10 < count_readable([SAMPLE], write, "towns.txt", 300) < 280
