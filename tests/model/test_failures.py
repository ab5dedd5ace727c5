"""What ``failure`` means."""

import numpy as np
import pytest

import narrows
from narrows.geo.failure_names import failure_name
from narrows.geo.streets import streets_of_rows
from narrows.model.failures import Failures


def closed_rows(failures):
    return {failure_name(failures, failure): failures.rows(failure).tolist() for failure in range(len(failures))}


def risks_of(cells):
    net = narrows.Network({"source": [0] * len(cells), "target": [1] * len(cells), "duct": cells})
    failures = Failures(net._data, "duct")
    return {failures.label(risk): failures.rows(risk).tolist() for risk in range(failures.shared_count)}


def test_a_node_closes_its_rows_and_each_row_also_fails_alone():
    net = narrows.Network({"source": ["a", "b", "b"], "target": ["b", "c", "b"]})
    edges = {'edge 0 ("a" to "b")': [0], 'edge 1 ("b" to "c")': [1], 'edge 2 ("b" to "b")': [2]}
    assert closed_rows(Failures(net._data, "edge")) == edges
    assert closed_rows(Failures(net._data, "node")) == {'node "a"': [0], 'node "b"': [0, 1, 2], 'node "c"': [1]} | edges


@pytest.mark.parametrize(
    ("cells", "risks"),
    [
        (["D1;D2", " D2", None, "", "north, D1|D1"], {"D1": [0, 4], "D2": [0, 1], "north": [4]}),
        ([["D1", "D2;D3"], [], ["D3", None]], {"D1": [0], "D2": [0], "D3": [0, 2]}),
        (["[1, 2]", "2", "1;007", "7.0"], {1: [0, 2], 2: [0, 1], "007": [2], 7: [3]}),
        ([2.0, np.nan, 2.0, 0.0], {2: [0, 2], 0: [3]}),
        ([True, False, True], {True: [0, 2]}),
        ([None, None], {}),
    ],
)
def test_a_cell_holds_several_risks_or_none(cells, risks):
    assert risks_of(cells) == risks


@pytest.mark.parametrize(("cell", "words"), [("D1/D2", "put semicolons"), ("none", "leave those cells empty")])
def test_a_cell_that_may_be_meant_otherwise_gets_a_warning(cell, words):
    with pytest.warns(UserWarning, match=words):
        assert risks_of([cell, "D1"]) == {cell: [0], "D1": [1]}


def test_the_two_rows_of_a_street_fail_together():
    edges = {"source": [0, 1, 1], "target": [1, 2, 0], "duct": [None, None, "D"]}
    net = narrows.Network(edges, nodes={"id": [0, 1, 2], "lon": [0, 0.001, 0.002], "lat": [0, 0, 0]}, directed=True)
    failures = Failures(net._data, "duct", streets_of_rows(net._data))
    assert closed_rows(failures) == {'duct "D"': [0, 2], "edge 0 (0 to 1)": [0, 2], "edge 1 (1 to 2)": [1]}


@pytest.mark.parametrize("failure", [None, 3, "", "nodes", ["duct"]])
def test_any_other_failure_is_refused(failure):
    with pytest.raises(narrows.InputError, match='must be "edge", "node" or the name of a column'):
        Failures(narrows.Network({"source": [0], "target": [1]})._data, failure)
