import csv
import json

import pytest

ROADS = "source,target,capacity,time\na,c,4,2\na,b,10,2\nb,c,10,2\n"
TRIPS = "source,target,demand\na,c,9\nb,c,3\n"
DIRECT = ["--limit", "time <= 1.5 * best"]


@pytest.fixture
def design(run, write):
    return lambda *options: run("design", write(ROADS), write(TRIPS, "trips.csv"), *options)


def test_json_and_table(design, tmp_path):
    status, out, _ = design(*DIRECT, "--budget", 14, "--json", "-o", tmp_path / "loads.csv")
    fields = json.loads(out)
    assert (status, fields["share"], fields["upgrades"], fields["curve"][-1]) == (0, 2, {"0": 14}, [14, 2])
    assert fields["routes"][0] == {"demand": 0, "source": "a", "target": "c", "edges": [0], "amount": 18}
    with open(tmp_path / "loads.csv") as file:
        assert [(row["edge"], row["added"], row["load"]) for row in csv.DictReader(file)] == [
            ("0", "14", "18"),
            ("2", "0", "6"),
        ]


def test_modules_pair_each_step_with_its_cost(design):
    out = design(*DIRECT, "--step", 1, "--cost", 2, "--step", 4, "--cost", 5)[1]
    assert out.startswith("optimal: a cost of 7 carries 100% of 2 demands (today 44.44%)")
    assert "1 x 4 + 1 x 1" in out


@pytest.mark.parametrize(
    ("options", "status", "start"),
    [
        (["--limit", "time <= 1"], 1, 'infeasible: the demand from "a" to "c"'),
        ([*DIRECT, "--max-capacity", "capacity + 2"], 1, "infeasible: no plan carries every demand"),
        (["--time-limit", 0], 3, "feasible: "),
    ],
)
def test_a_design_without_an_optimum_says_why_in_every_output(design, options, status, start, tmp_path):
    for ending in ("csv", "json", "svg", "html"):
        found, out, _ = design(*options, "-o", tmp_path / f"design.{ending}")
        assert (found, out[: len(start)], (tmp_path / f"design.{ending}").exists()) == (status, start, True)


def test_demands_must_be_given(run, write):
    status, _, error = run("design", write(ROADS))
    assert (status, "Give the demands" in error) == (2, True)
