"""The same guards hold for edges, nodes and trips, and what is empty takes no room."""

import gzip
import io
import tracemalloc

import openpyxl
import polars as pl
import pytest

import narrows
from narrows.readers import sizes

NET = narrows.Network({"source": [1], "target": [2]})
ROLES = {
    "edges": narrows.read,
    "nodes": lambda path: narrows.read(path.with_name("plain.csv"), nodes=path),
    "trips": lambda path: NET.batch(path, minimize="count()"),
}


@pytest.fixture(params=ROLES)
def use(request, write):
    write("source,target\n1,2\n", "plain.csv")
    return lambda content, name: ROLES[request.param](write(content, name))


def test_a_file_that_expands_too_far_is_refused(use, monkeypatch):
    monkeypatch.setattr(sizes, "MOST_BYTES", 1 << 20)
    with pytest.raises(narrows.InputError, match="expands to more than 1,048,576 bytes"):
        use(gzip.compress(b"id,source,target\n" + b"\n" * (2 << 20)), "a.csv.gz")


def test_a_parquet_file_that_claims_too_many_cells_is_refused(use):
    columns = [pl.repeat(1, 4_000_000, dtype=pl.Int8).alias(name) for name in ("id", "source", "target", *"abcd")]
    pl.select(columns).write_parquet(file := io.BytesIO(), row_group_size=4_000_000, data_page_size=1 << 30)
    with pytest.raises(narrows.InputError, match="claims 28,000,000 cells"):
        use(file.getvalue(), "a.parquet")


@pytest.mark.parametrize("blank", ["\n", "\r\n", "\r", " \n", ",,\n"])
def test_blank_lines_are_counted_but_never_become_rows(use, monkeypatch, blank):
    read_csv = pl.read_csv  # It would give each line 103 cells.
    monkeypatch.setattr(pl, "read_csv", lambda data, **rest: read_csv(data, **rest) if len(data) < 99 else None)
    header, row = "id,source,target" + "".join(f",c{place}" for place in range(100)), '1,1,2,"a\n\nb"' + ",1" * 99
    with pytest.raises(narrows.InputError, match="line 600005: this row has 2 cells"):
        use(f"{blank * 300_000}{header}\n{row}{blank * 300_001}7,8\n", "a.csv")


def test_rows_of_separators_alone_never_become_cells(write, monkeypatch):
    monkeypatch.setattr(pl, "read_csv", None)
    assert narrows.read(write("u,v,time\n1,2,3\n" + ",,\n" * 100_000)).edges.rows() == [(1, 2, 3)]


def test_empty_formatted_cells_take_no_room(write):
    book = openpyxl.Workbook()
    book.active.append(["u", "v"])
    book.active.append([1, 2])
    book.active["XFD2"].number_format = book.active["XFD1000000"].number_format = "0.00"
    book.save(file := io.BytesIO())
    path = write(file.getvalue(), "a.xlsx")
    assert narrows.read(path).edges.rows() == [(1, 2)]
    tracemalloc.start()
    narrows.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000
