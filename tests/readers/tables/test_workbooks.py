"""What a workbook's cells hold besides plain numbers and words."""

import datetime as dt
import io
import zipfile

import openpyxl
import pytest

import narrows

HOURS = narrows.Windows("time", "open", None, "08:00")


def workbook(rows, number_format=None, replace=(b"", b"")):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if number_format:
        book.active["B2"].number_format = number_format
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(*replace))
    return file.getvalue()


@pytest.fixture
def with_nodes(write):
    return lambda book: narrows.read(write("u,v,time\n1,2,600\n"), write(book, "nodes.xlsx"))


@pytest.mark.parametrize(
    ("cell", "number_format"), [(dt.timedelta(hours=25.5), None), (1.0625, "h:mm"), (1.0625, "[h]:mm"), ("25:30", None)]
)
def test_a_clock_time_past_midnight(with_nodes, cell, number_format):
    net = with_nodes(workbook([["id", "open"], [2, cell], [1, dt.time(7)]], number_format))
    assert net.route(1, 2, minimize="arrival", windows=HOURS).value == 25.5 * 3600


def test_a_duration_counts_its_seconds(write):
    rows = [["u", "v", "time"], [1, 2, dt.time(0, 1, 30)], [2, 3, dt.timedelta(hours=26)]]
    assert narrows.read(write(workbook(rows), "a.xlsx")).route(1, 3, minimize="time").value == 90 + 26 * 3600


@pytest.mark.parametrize("value", [b"<v></v>", b"<v>0</v>"])
def test_a_formula_with_no_saved_value_is_no_empty_cell(with_nodes, value):
    book = workbook([["id", "open"], [2, "=TIME(9,0,0)"]], replace=(b"<v />", value))
    with pytest.warns(UserWarning, match=r'the formula "=TIME\(9,0,0\)" in B2 has no saved value'):
        net = with_nodes(book)
    with pytest.raises(narrows.InputError, match=r'line 2 \(node 2\): "open" is "=TIME'):
        net.route(1, 2, minimize="arrival", windows=HOURS)


def test_a_formula_gives_its_saved_value(with_nodes):
    net = with_nodes(workbook([["id", "open"], [2, "=9*3600"]], replace=(b"<v />", b"<v>32400</v>")))
    assert net.route(1, 2, minimize="arrival", windows=HOURS).value == 32_400


@pytest.mark.parametrize("decimal", [None, ","])
def test_no_text_is_respelled(write, decimal):
    rows = [["u", "v", "note", "ref"], [1, 2, 1.125, "1.10"], [2, 3, "closed", "1.1"]]
    edges = narrows.read(write(workbook(rows), "a.xlsx"), decimal=decimal).edges
    assert edges.select("note", "ref").rows() == [("1.125", "1.10"), ("closed", "1.1")]


def test_a_value_beyond_the_header_is_named_by_its_cell(write):
    with pytest.raises(narrows.InputError, match="the cell D2 has a value beyond"):
        narrows.read(write(workbook([["u", "v"], [1, 2, None, 9]]), "a.xlsx"))
