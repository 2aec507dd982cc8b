"""Tables in the forms that instruments and archives write. All values are made up."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.files.tables.test_tables import load
from vpcli import VpWarning
from vpcli.files.output import Output

pytestmark = pytest.mark.usefixtures("vp")
COUNT = 60
V = (20 + 5 * np.sin(np.arange(COUNT) / 5) + np.random.default_rng(0).normal(0, 0.4, COUNT)).round(
    3
)
DAYS = pd.bdate_range("2019-11-18", periods=COUNT)
HOURS = pd.date_range("2019-12-31 06:00", periods=COUNT, freq="30min")


def body(template, **columns):
    """One line a sample. The template sees i, v, and the sample's item of each further column."""
    return "".join(
        eval(f"f{template!r}", {"i": i, "v": V[i], **{k: c[i] for k, c in columns.items()}}) + "\n"
        for i in range(COUNT)
    )


def beside(settings, rest):
    return [*settings, *[rest] * (COUNT - len(settings))]


SCOPE = beside(['"Record Length",60,"Points"', '"Sample Interval",1e-6,s', '"Source",CH1,'], ",,")
# Each form, and the name that its one signal should get.
FORMS = {
    "settings above and below": (
        "TITLE\t\nNPOINTS\t60\nFIRSTX\t400\nDELTAX\t1\nXYDATA\n"
        + body("{400 + i}\t{v}")
        + "\n##### Extended\n[Comments]\nScans\t4\nSlit\t2.0\nSpeed\t100 nm/min\n",
        "column 2",
    ),
    "decimal commas under settings with points": (
        "Version: 2.0\nScans: 4\n>>>>>Begin<<<<<\n"
        + body("{400 + i / 4}\t{v:.3f}").replace(".", ","),
        "column 2",
    ),
    "labelled records": (
        "##NAMES=Quartz\n##ID=1\n" + body("{100 + i / 2}, {v}") + "##END=\n",
        "column 2",
    ),
    "commented names between tabs": ("#Wave\t\t#Intensity\n" + body("{900 - i}\t{v}"), "Intensity"),
    "a count before the data": ("Scan 3\n60\n" + body("{10 + i / 50:.2f} {v}"), "column 2"),
    "a range before one column": (
        "$MEAS_TIM:\n300 301\n$DATA:\n0 59\n" + body("   {v}") + "$ROI:\n0\n$FIT:\n0.0 0.5\n",
        "column 1",
    ),
    "sections around one column": (
        "<<SPECTRUM>>\nGAIN - 2\nLIVE_TIME - 10.5\n<<DATA>>\n" + body("{v}") + "<<END>>\n",
        "column 1",
    ),
    "a title, names, and a report": (
        "Sample 1,,\nWavelength (nm),Abs,\n"
        + body("{800 - i},{v},")
        + "\nSample 1,\nStart (nm) 800\n",
        "Abs",
    ),
    "settings on the left": (body("{s},{i * 1e-6:.6f},{v},", s=SCOPE), "column 5"),
    "settings on the right": (
        "t,v,,,\n" + body("{i / 10},{v},{s}", s=beside([",Gain,2", ",Range,10.5"], ",,")),
        "v",
    ),
    "start and increment in the header": (
        "X,CH1,Start,Increment,\nSequence,Volt,-6.0e-03,1.0e-05\n" + body("{i},{v},"),
        "Volt",
    ),
    "units, then an empty row": (
        "Time,Channel A\n(ms),(V)\n\n" + body("{i / 10},{v}"),
        "Channel A",
    ),
    "a logger's four header rows": (
        '"TOA5","Site","CR1000","1234"\n"TIMESTAMP","RECORD","AirT"\n'
        '"TS","RN","Deg C"\n"","","Avg"\n' + body('"{h}",{i},{v}', h=HOURS),
        "AirT",
    ),
    "a comment in one row": (
        "X_Value\tLoad\tComment\n" + body("{i / 100}\t{v}{c}", c=beside(["\tfirst run"], "")),
        "Load",
    ),
    "year, month and rounded date": (
        body("{1990 + i // 12};{i % 12 + 1:02};{1990.04 + i / 12:.2f}; {v}"),
        "column 4",
    ),
    "working days": (body("{d.year} {d.month} {d.day} {v}", d=DAYS), "column 4"),
    "day of the year and clock": (
        body("{h.year} {h.day_of_year} {h.hour * 100 + h.minute} {v}", h=HOURS),
        "column 4",
    ),
    "year to minute": (
        "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s\n" + body("{h:%Y %m %d %H %M} {v}", h=HOURS),
        "WSPD",
    ),
    "packed dates": ("when,v\n" + body("{d:%Y%m%d},{v}", d=DAYS), "v"),
    "serial days of months": (
        "Yr,Mn,Excel,level\n"
        + body(
            "{m.year},{m.month},{m.toordinal() - 693594},{v}",
            m=pd.date_range("1958", periods=COUNT, freq="MS"),
        ),
        "level",
    ),
    "a station and a date": (body("MLO 4711 {1990.04 + i / 12:.3f} {v}"), "column 4"),
    "a date after the signal": (body("{v} {1990.04 + i / 12:.2f}"), "column 1"),
    "quarters": (body("{1990 + i // 4}Q{i % 4 + 1},{v}"), "column 2"),
    "a sentence above the data": (
        "Lake gauge read daily\n" + body("{i} 2001 {i % 7} {v}"),
        "column 4",
    ),
    "a sentence in a comment": ("# level of lake\n" + body("{i} {i % 7} {v}"), "column 3"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_signal_is_found_and_nothing_else_changes(form):
    text, name = FORMS[form]
    skips_weekends = form == "packed dates"
    with pytest.warns(VpWarning, match="uneven") if skips_weekends else nullcontext():
        dataset = load(text, "t.asc")
    assert dataset.channels == (name,)
    assert_array_equal(dataset.values, V)
    written = Output(dataset, Path("o.asc")).encode(np.full(COUNT, 7777.5))[0].decode()
    pieces = re.split("7777[.,]5", written)
    assert len(pieces) == COUNT + 1
    assert re.fullmatch(r"[\d.,]+".join(map(re.escape, pieces)), text)


WORDS = st.sampled_from(["Gain,2", "Date,2020-01-02", "[Notes]", "", "# a, 5", "Lamp,on", "Run 7"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(WORDS, max_size=12), st.lists(WORDS, max_size=12), st.sampled_from(",;\t"))
def test_no_text_above_or_below_moves_the_data(above, below, separator):
    text = "\n".join([*above, body("{i / 2},{v}")[:-1], *below]).replace(",", separator)
    dataset = load(text)
    assert_array_equal(dataset.values, V)
    assert dataset.origin.facts["rows"] == [len(above) + 1, len(above) + COUNT]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 999), st.sampled_from([0.3, 1, 30]))
def test_whole_numbered_readings_never_pass_for_counters(seed, noise):
    rng = np.random.default_rng(seed)
    counts = (V[:, None] + rng.normal(0, noise, (COUNT, 3))).round().astype(int)
    assert_array_equal(load(body("{i},{c[0]},{c[1]},{c[2]}", c=counts)).values, counts)


def test_two_blocks_are_named_and_rows_chooses(vp):
    scan = "angle counts\n" + body("{i} {v}")
    Path("t.txt").write_text(scan + "second scan\n" + scan)
    vp.refuses("denoise t.txt", "2:61 and 64:123", "--rows")
    vp("denoise t.txt --rows 63: --column counts -o o.txt")
    old, new = (Path(name).read_text().splitlines() for name in ("t.txt", "o.txt"))
    assert old[:63] == new[:63]
    assert all(a != b for a, b in zip(old[63:], new[63:], strict=True))
    vp.refuses("denoise t.txt --rows 9:2", "FIRST:LAST")
    vp.refuses("denoise t.txt --rows 500:", "--rows")

    Path("t.txt").write_text(body("{i} {v}") + "\n" + body("{i} {v}"))
    assert "starts again in row 62" in vp("denoise t.txt").err
    Path("t.txt").write_text(scan + "Peaks\n" + "1 2.5 3.5\n" * 9)
    assert "rows 63:71 are left" in vp("denoise t.txt --force").err


def test_a_wrapped_signal_may_end_in_a_short_row():
    rows = [" ".join(map(str, V[start : start + 8])) for start in range(0, COUNT, 8)]
    with pytest.warns(UserWarning, match="wrapped, 8 to a row"):
        dataset = load("\n".join(rows), "t.dat")
    assert_array_equal(dataset.values, V)
    channels = V[:, None] + np.random.default_rng(1).normal(0, 0.4, (COUNT, 8))
    assert load("\n".join(" ".join(map(str, row)) for row in channels)).values.shape == (COUNT, 8)


@pytest.mark.parametrize(("name", "rate"), [("t (ms)", 2000), ("time_us", 2e6), ("Time [s]", 2)])
def test_the_rate_follows_the_unit_of_time(name, rate):
    assert_allclose(load(f"{name},v\n" + body("{i / 2},{v}")).rate, rate)


def test_format_names_the_reader_for_any_extension(vp):
    np.save("x.npy", V)
    Path("x.npy").rename("x.bin")
    vp.refuses("denoise x.bin", "--format")
    vp.refuses("denoise x.bin --format nyp", "unknown --format")
    vp("denoise x.bin --format npy -o y.bin")
    assert np.load("y.bin").shape == V.shape


@pytest.mark.parametrize("step", [0.53351, -1.92846])
def test_a_rounded_axis_may_follow_its_signal(step):
    axis = 2000 + step * np.arange(COUNT)
    assert_array_equal(load("counts,shift\n" + body("{v},{x:.2f}", x=axis)).values, V)
