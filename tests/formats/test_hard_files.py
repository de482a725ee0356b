"""Files that hide what they hold. Expected values are those that each test wrote."""

import re

import pytest
from openpyxl.styles import Font

from qprp_batch.model import InputError
from tests.formats.test_workbook import ARCS, QUERIES, edited
from tests.tables.support import HEADER, column, errors, read, workbook


def test_a_formula_that_was_never_worked_out_is_not_its_stored_zero(tmp_path):
    book = workbook(Links=ARCS)  # openpyxl sets fullCalcOnLoad, as XlsxWriter does
    book = edited(book, b'<c r="C2" t="n"><v>1</v></c>', b'<c r="C2"><f>1800/200</f><v>0</v></c>')
    assert 'column lead_time: "=1800/200" is' in errors(read(tmp_path, book))[0]


def test_an_error_is_found_in_a_sheet_whose_cells_state_no_place(tmp_path):
    book = workbook(Services=[*QUERIES, ["A", "B", 1, "#N/A"]])
    for place in [f"{letter}{row}" for letter in "ABCD" for row in "123"] + list("123"):
        book = edited(book, f' r="{place}"'.encode(), b"")
    first, second = errors(read(tmp_path, queries=book))
    assert first is None
    assert 'column time_limit: "#N/A"' in second


@pytest.mark.parametrize(("size", "accepted"), [(2**20, True), (2**20 + 1, False)])
def test_the_limit_on_a_cell_holds_in_a_regular_file(tmp_path, size, accepted):
    text = f"{HEADER},remark\nA,B,1,10,0.9,{'x' * size}\n"
    if accepted:
        assert column(read(tmp_path, text), "lead_time") == [1]
    else:
        with pytest.raises(InputError, match="row 2: a cell is over the limit of 1,048,576"):
            read(tmp_path, text)


@pytest.mark.parametrize("form", ["text", "workbook"])
def test_the_limit_on_a_title_is_named(tmp_path, form):
    def table(height):
        rows = [*[["Our network"]] * height, *ARCS]
        return workbook(Links=rows) if form == "workbook" else "\n".join(",".join(map(str, row)) for row in rows)

    assert column(read(tmp_path, table(100)), "lead_time") == [1]
    with pytest.raises(InputError, match="101 rows above its header, over the limit of 100"):
        read(tmp_path, table(101))


@pytest.mark.parametrize("marks", ["''", "\u201c\u201d", "\u00ab\u00bb"])
def test_other_quote_marks(tmp_path, marks):
    text = re.sub("<(.*?)>", rf"{marks[0]}\1{marks[1]}", f"{HEADER}\n<Bonn, Nord>,<B>,1,10,0.9\n")
    inventory = read(tmp_path, text)
    assert (column(inventory, "from_node"), column(inventory, "to_node")) == (["Bonn, Nord"], ["B"])


def test_an_apostrophe_in_a_name_is_no_quote(tmp_path):
    inventory = read(tmp_path, f"{HEADER}\n's-Hertogenbosch,'t Zand,1,10,0.9\n'A',L'Aquila,1,10,0.9\n")
    assert column(inventory, "from_node") == ["'s-Hertogenbosch", "'A'"]


def test_a_row_that_is_struck_through_does_not_count_unnoticed(tmp_path):
    def strike(book):
        book["Links"]["A3"].font = Font(strike=True)

    (warning,) = read(tmp_path, workbook(strike, Links=[*ARCS, ["A", "B", 2, 10, 0.9]])).warnings
    assert "struck through were read all the same: 1, first row 3" in warning
