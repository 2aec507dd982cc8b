"""Text tables and workbooks, as people and programs save them."""

import datetime
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vpcli.files import formats
from vpcli.files.output import Output
from vpcli.files.selection import Selection

VALUES = [1.5, -2.25, 0.125, 4.0, -0.5]
ROWS = "0.0,1.5\n0.1,-2.25\n0.2,0.125\n0.3,4.0\n0.4,-0.5\n"
CLEAN = "time,volts\n" + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LONE = "1.5\n-2.25\n0.125\n4.0\n-0.5\n"


def lines(template):
    return "".join(template.format(i=i, v=v, d=i + 1) + "\n" for i, v in enumerate(VALUES))


SPELLINGS = {
    "clean": CLEAN,
    "no header": ROWS,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "Time (s)  Volts (V)\n" + ROWS.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal comma": GERMAN,
    "decimal comma and spaces": GERMAN.replace(";", " "),
    "quoted decimal comma": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "lone decimal comma": "volts\n" + LONE.replace(".", ","),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a BOM": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.replace("volts", "µV €").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "titles": "Run 7, bench 2\nRate,1000\n\n# a comment, 5\n" + CLEAN,
    "separator line": "sep=;\n" + GERMAN,
    "units": "time,volts\ns,V\n" + ROWS,
    "oscilloscope": "x-axis,1\nsecond,Volt\n" + ROWS,
    "header over two lines": 'time,"volts\n(V)"\n' + ROWS,
    "commented header": "# t y\n" + ROWS.replace(",", " "),
    "empty rows": CLEAN.replace("\n0.2", "\n\n,\n0.2") + "\n\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "one column": LONE,
    "one row": LONE.replace("\n", ",")[:-1],
    "one labelled row": "Run 7\nvolts;" + LONE.replace("\n", ";"),
    "two rows": "t,0,1,2,3,4\nv," + LONE.replace("\n", ",")[:-1],
    "Fortran": "0.15D+01\n-2.25d0\n1.25D-1\n0.4+001\n-5.0E-01\n",
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "dates": "date,v\n" + lines("2024-01-0{d} 10:00,{v}"),
    "dates with points": lines("0{d}.02.2024;{v}"),
    "year and month": "year,month,v\n" + lines("2024,{d},{v}"),
    "text column": "site,v\n" + lines('"a, b",{v}'),
    "dates and text without spaces": "date,site,v\n" + lines("2024-01-0{d},north,{v}"),
    "clock with a decimal comma": lines("10:00:0{d},5;{v}").replace(".", ","),
    "empty quoted row": 'Run 7\n""\nvolts\n' + LONE,
    "time last": "v,time\n" + lines("{v},{i}"),
    "total": CLEAN + "Total,2.875\nend\n",
    "labelled total": "site,v\n" + lines("north,{v}") + "Total,2.875\n",
    "settings above labels": "Rate,1000\nsite,v\n" + lines("north,{v}"),
    "pandas index": pd.Series(VALUES).to_csv(),
    "pandas header": pd.DataFrame(np.c_[np.arange(5) + 0.5, VALUES]).to_csv(index=False),
}


def load(content, name="t.csv", **selection):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return formats.read(Path(name), Selection(**selection))


@pytest.mark.usefixtures("vp")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_reads_alike_and_is_written_back_in_its_form(spelling):
    dataset = load(SPELLINGS[spelling])
    assert_array_equal(dataset.values, VALUES)
    if spelling not in ("Fortran", "typeset minus"):
        assert (
            Output(dataset, Path("o.csv")).encode(dataset.values)[0] == Path("t.csv").read_bytes()
        )
    for name in ("o.csv", "o.TSV", "o.xlsx"):
        content = Output(dataset, Path(name)).encode(dataset.values / 4 + 0.01)[0]
        assert_allclose(load(content, name).values, np.array(VALUES) / 4 + 0.01, 1e-15)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("0.125", ""), "row 4, column 2 (volts) is missing"),
        (CLEAN.replace(",0.125", ""), "row 4, column 2"),
        (CLEAN.replace("0.125", "oops"), "row 4, column 2 (volts) holds 'oops'"),
        (CLEAN.replace("0.125", "NaN"), "row 4, column 2"),
        (CLEAN.replace("1.5", ""), "row 2, column 2"),
        (CLEAN.replace("1.5", "oops"), "row 2, column 2"),
        (ROWS.replace("1.5", "oops"), "row 1, column 2"),
        (CLEAN.replace("-0.5", "oops"), "row 6, column 2"),
        (CLEAN.replace("0.125", "0,125"), "row 4, column 3"),
        (LONE.replace("-2.25", "oops"), "row 2, column 1"),
        (LONE.replace("1.5", "1.5x"), "row 1, column 1"),
        ("v\n" + LONE.replace("1.5", "#N/A"), "row 2, column 1"),
        (pd.Series([1.5, None, 2.5, 3.5], name="v").to_csv(index=False), "row 3, column 1"),
        (pd.Series([None, 1.5, 2.5, 3.5], name="v").to_csv(index=False), "row 2, column 1"),
        ("site,v\nnorth,\n" + lines("north,{v}"), "row 2, column 2"),
        (CLEAN + CLEAN, "rows 2:6 and 8:12; choose one, as in --rows"),
        (CLEAN.replace("0.2,", "oops,"), "row 4, column 1"),
        ("site,v\n" + lines("north,{v}").replace("0.125", "oops"), "row 4, column 2"),
        (CLEAN.replace("0.2,", ","), "row 4, column 1"),
        ("a,b\n" + lines("{v},{v} V"), "row 2, column 2"),
        ("12,5\n7,25\n9,5\n3,75\n", "--decimal"),
        ("t;v\n1;987\n2;1,234\n3;2,500\n4;12\n", "thousands"),
        ("a,b\n1,5,2,5\n3,25,1,5\n2,5,7,75\n", "semicolons"),
        ("1,05,2,5\n3,25,-0,5\n2,5,7,75\n", "semicolons"),
        ("a,b\n12,5\n7\n9,5\n3,75\n", "row 3, column 2"),
        ("time\n1\n2\n3\n", "besides time"),
        ("time,volts\n", "no column of numbers"),
        ("time,volts\n0,1.5\n1,2.5\n", "too short"),
        ("a\0\1b" + "x" * 20, "binary"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(vp, content, words):
    Path("t.csv").write_text(content)
    vp.refuses("denoise t.csv", words)


@pytest.mark.usefixtures("vp")
def test_options_settle_what_is_ambiguous():
    assert_array_equal(load("12,5\n7,25\n9,5\n", decimal=",").values, [12.5, 7.25, 9.5])
    assert load("12,5\n7,25\n9,5\n", decimal=".").values.shape == (3, 2)
    assert_array_equal(load("v;\n987;\n1,234;\n12;\n", decimal=".").values, [987, 1234, 12])
    assert_array_equal(load("v;\n987,5;\n1.234,5;\n12;\n").values, [987.5, 1234.5, 12])
    wide = "t,T,b (V)\n" + lines("{i},{v},{v}1")
    assert load(wide).channels == ("T", "b (V)")
    assert [load(wide, columns=(c,)).channels for c in ("T", "3", "b")] == [
        ("T",),
        *[("b (V)",)] * 2,
    ]
    assert load("1,5.5,2\n4,2.5,7\n3,9.5,1\n", axis=1).values[:, 0].tolist() == [1, 5.5, 2]


@pytest.mark.usefixtures("vp")
def test_only_uneven_steps_draw_a_warning():
    for content in (CLEAN.replace("0.4,", "0.7,"), SPELLINGS["dates"].replace("01-05", "01-09")):
        with pytest.warns(UserWarning, match="uneven"):
            assert_array_equal(load(content).values, VALUES)
    with warnings.catch_warnings(action="error"):
        rounded = "".join(f"{i / 300:.3f},{(-1) ** i}.5\n" for i in range(301))
        assert load(rounded).rate == pytest.approx(300)


@pytest.mark.usefixtures("vp")
def test_our_own_tables_hold_no_formulas():
    dataset = load(CLEAN.replace("volts", "=1+1"))
    assert b"'=1+1" in Output(dataset, Path("o.tsv")).encode(dataset.values)[0]
    Path("o.xlsx").write_bytes(Output(dataset, Path("o.xlsx")).encode(dataset.values)[0])
    cell = openpyxl.load_workbook("o.xlsx").active["B1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("b.xlsx")


DATES = [datetime.datetime(2024, month, 1) for month in range(1, 13)]
WAVE = np.sin(np.arange(12.0)).round(3).tolist()


@pytest.mark.parametrize("spell", [float, str, lambda v: str(v).replace(".", ",")])
def test_a_workbook_changes_only_in_its_signal(vp, spell):
    data = [[None, date, spell(value)] for date, value in zip(DATES, WAVE, strict=True)]
    workbook(notes=[["gain", 2]], data=[["Run 7"], [], [None, "date", "v"], *data])
    run = vp("denoise b.xlsx --sigma 0.3")
    assert run.err == ""
    np.save("a.npy", WAVE)
    vp("denoise a.npy --sigma 0.3")
    book = openpyxl.load_workbook("b_denoised.xlsx")
    rows = list(book["data"].values)
    assert (book["notes"]["B1"].value, rows[0][0]) == (2, "Run 7")
    assert [row[1] for row in rows[3:]] == DATES
    assert_allclose([row[2] for row in rows[3:]], np.load("a_denoised.npy"))


def test_a_workbook_names_its_sheets_and_its_gaps(vp):
    workbook(one=[[v] for v in WAVE], two=[[i, v if i != 4 else None] for i, v in enumerate(WAVE)])
    vp.refuses("denoise b.xlsx", "--sheet", "one, two")
    vp.refuses("denoise b.xlsx --sheet two", "row 5, column 2")
    vp("denoise b.xlsx --sheet one")
