import csv

import pytest

import narrows
from tests.mutation import count_readable

# By way of vertex 2 the route costs 2 and uses 1 + 2 + 4 at vertices and 2 on arcs. Straight, it costs 9 and uses 6.
SAMPLE = "3 3 1\n0\n9\n1\n2\n4\n1 2 1 1\n2 3 1 1\n1 3 9 1\n"


@pytest.fixture
def read(write):
    return lambda text: narrows.read(write(text, "rcsp.txt"), format="rcsp")


@pytest.mark.parametrize(("limit", "cost"), [(9, 2), (8, 9), (6, 9), (5, None)])
def test_every_visited_vertex_counts_against_the_limit(read, limit, cost):
    assert read(SAMPLE.replace("\n9\n", f"\n{limit}\n")).route().value == cost


@pytest.mark.parametrize(("limit", "status"), [(3, "optimal"), (2, "infeasible")])
def test_a_lone_vertex_counts_too(read, limit, status):
    assert read(f"1 0 1\n0\n{limit}\n3\n").route().status == status


@pytest.mark.parametrize(("lower", "cost"), [(6, 9), (7, None)])
def test_a_lower_limit_counts(read, lower, cost):
    assert read(SAMPLE.replace("\n0\n9\n", f"\n{lower}\n8\n")).route().value == cost


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 3 1", "3000000000 3 1", "line 9: .*cut short"),
        ("3 3 1", "3 2 1", "line 9: .*take 16 numbers, but the file has 20"),
        ("3 3 1", "3 3 0", "line 1: .*counts"),
        ("2 3 1", "2 4 1", "line 8: there is no node 4"),
        ("2 3 1", "2 3 1.5", 'line 8: "1.5"'),
    ],
)
def test_a_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(narrows.InputError, match=message):
        read(SAMPLE.replace(old, new))


def test_the_file_alone_gives_the_published_optimum(data):
    for row in csv.DictReader((data / "orlib/expected.csv").read_text().splitlines()):
        route = narrows.read(data / "orlib" / row["file"]).route()
        assert (route.status, route.value) == ("optimal", int(row["optimum"]))


def test_damaged_files_give_a_network_or_an_input_error(write):
    assert count_readable([SAMPLE], write, "rcsp.txt", 1000, format="rcsp") > 10
