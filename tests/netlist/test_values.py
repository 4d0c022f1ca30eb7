import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ladderkit as lk
from ladderkit.netlist import format_value
from ladderkit.netlist.files import write_files


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *[(text, "Hz", 10.7e6) for text in ("10.7M", "10.7MHz", "10.7 MHz", "10.7meg", "10M7", "10,7 MHZ", "1.07e7")],
        ("1e5rad/s", "Hz", 1e5 / math.tau),
        ("10mHz", "Hz", 0.01),
        *[(text, "F", 3e-6) for text in ("3µF", "3μF", "3uF", "3U", "3000n")],
        ("4n7", "F", 4.7e-9),
        ("1F", "F", 1),
        ("4k7", "Ω", 4700),
        ("4R7", "Ω", 4.7),
        *[(text, "Ω", 50) for text in ("50Ω", "50\u2126", "50 ohms", "50")],
        ("2.2mH", "H", 2.2e-3),
        ("0,1", "dB", 0.1),
        ("0,125", "", 0.125),
        ("40 dB", "dB", 40),
    ],
)
def test_typed_values_are_read(text, unit, value):
    assert lk.parse_value(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "readings"),
    [
        ("10mhz", "Hz", "10MHz.*10mHz"),
        ("1,000", "Ω", r"1\.000 or 1000"),
        ("1MH", "H", "1mH.*1e6"),
        ("5f", "F", "5F.*5fF"),
    ],
)
def test_ambiguous_values_are_refused_with_both_readings(text, unit, readings):
    with pytest.raises(lk.LadderkitError, match=readings):
        lk.parse_value(text, unit)


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "3uH", "1.2.3", "k", "1k5k", "1" * 5000, "3 4"])
def test_nonsense_and_the_wrong_unit_are_refused(text):
    with pytest.raises(lk.LadderkitError):
        lk.parse_value(text, "F")


@pytest.mark.parametrize(("value", "text"), [(4.7e-9, "4.7 nF"), (999.96e-9, "1 µF"), (100e-12, "100 pF"), (0, "0 F")])
def test_values_print_in_engineering_units(value, text):
    assert format_value(value, "F") == text


@given(st.floats(1e-14, 1e13))
def test_a_printed_value_reads_back(value):
    assert lk.parse_value(format_value(value, "Hz", digits=9), "Hz") == pytest.approx(value, rel=1e-8)


def test_no_file_is_replaced_unless_all_can_be_written(here):
    (here / "a").write_text("old")
    (here / "b").mkdir()
    with pytest.raises(lk.LadderkitError, match="not a regular file"):
        write_files({here / "a": "new", here / "b": "new"})
    assert (here / "a").read_text() == "old"
    assert sorted(path.name for path in here.iterdir()) == ["a", "b"]
