"""Recordings as terminals, instruments and spreadsheets really save them."""

import io
import json
import math
import struct
import zlib

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from drivers.errors import DriverError
from drivers.recordings import text
from drivers.recordings.formats import open_recording
from drivers.recordings.native import SIGNATURE
from tests.support.commands import ROOT
from tests.support.recordings import read_all

CASES = ROOT / "tests/cases"
ROWS = [
    (400.5, 300.5, 1200.5),
    (410.5, 305.5, 1210.5),
    (390.5, 295.5, 1190.5),
    (405.5, 310.5, 1220.5),
    (395.5, 290.5, 1180.5),
    (400.5, 300.5, 1200.5),
]
COLUMNS = [list(column) for column in zip(*ROWS, strict=True)]
FORCES, NUMBERED = ["Fx", "Fy", "Fz"], ["ch1", "ch2", "ch3"]


def lines(form, rows=ROWS):
    """`form` may use the row's number n, the time t at 100 Hz, a stamp, and x, y and z."""
    return "".join(
        form.format(n=n, t=n / 100, stamp=f"10:15:02.1{n}0", x=x, y=y, z=z) + "\n"
        for n, (x, y, z) in enumerate(rows)
    )


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "r.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_all(path)

    return read


PLAIN, TIMED = lines("{x},{y},{z}"), lines("{t},{x},{y},{z}")
SAVED = {
    "arduino": (lines("{stamp} -> {x},{y},{z}"), NUMBERED, None, 100),
    "arduino, blanks": (lines("{stamp} -> {x} {y} {z}"), NUMBERED, None, 100),
    "arduino, tabs, names": (
        "10:15:01.000 -> Ready\n10:15:01.001 -> Fx\tFy\tFz\n" + lines("{stamp} -> {x}\t{y}\t{z}"),
        *(FORCES, None, 100),
    ),
    "platformio": ("Fx,Fy,Fz\n" + lines("{stamp} > {x},{y},{z}"), FORCES, None, 100),
    "tera term": (lines("[2024-03-04 {stamp}] {x}, {y}, {z}"), NUMBERED, None, 100),
    "coolterm": (lines("2024-03-04 {stamp}\t{x},{y},{z}"), NUMBERED, None, 100),
    "stamp, blanks": (lines("{stamp} {x} {y} {z}").replace(".5", ",5"), NUMBERED, None, 100),
    "stamp, padded": (
        "when , Fx , Fy , Fz\n" + lines("{stamp} , {x} , {y} , {z}"),
        FORCES,
        None,
        100,
    ),
    "labels": ("Load cell ready\n" + lines("Fx:{x},Fy:{y},Fz:{z}"), FORCES, None, None),
    "labels, units": (lines("Fx = {x} N  Fy = {y} N  Fz = {z} N"), FORCES, "N", None),
    "labels, stamps": (lines("{stamp} -> Fx: {x}\tFy: {y}\tFz: {z}"), FORCES, None, 100),
    "labels, a word": (lines("Fx:{x},Fy:{y},Fz:{z},mode:run"), FORCES, None, None),
    "a padded title": ("Bar 7,,\n" + PLAIN, NUMBERED, None, None),
    "wide brackets": (
        "t,Fx\uff08N\uff09,Fy\uff08N\uff09,Fz\uff08N\uff09\n" + TIMED,
        FORCES,
        "N",
        100,
    ),
    "labels, millis": (lines("ms:{n}0 Fx:{x} Fy:{y} Fz:{z}"), FORCES, None, 100),
    "json lines": (lines('{{"t_s": {t}, "Fx": {x}, "Fy": {y}, "Fz": {z}}}'), FORCES, None, 100),
    "python tuples": (lines("({x}, {y}, {z})"), NUMBERED, None, None),
    "python lists": (lines("[{x}, {y}, {z}]"), NUMBERED, None, None),
    "swiss": ("t;Fx;Fy;Fz\n" + lines("{t};{x};{y};{z}").replace(";1", ";1'"), FORCES, None, 100),
    "french": (
        "t;Fx;Fy;Fz\n" + lines("{t};{x};{y};{z}").replace(";1", ";1\u202f").replace(".", ","),
        *(FORCES, None, 100),
    ),
    "settings beside the names": (
        "X,Fx,Fy,Fz,Start,Increment\nSequence,V,V,V,-0.5,1.0e-02\n" + lines("{n},{x},{y},{z}"),
        *(FORCES, "V", 100),
    ),
    "units above the names": (
        "Model,MSO\nSample Interval,0.01\nVertical Units,V,V,V\nVertical Scale,1,2,5\n"
        "TIME,Fx,Fy,Fz\n" + TIMED,
        *(FORCES, "V", 100),
    ),
    "labelled rows": (
        '"TraceName","Fx","Fy","Fz"\n"BlockSize",6,6,6\n"VUnit","V","V","V"\n'
        '"HResolution",1.0E-02,1.0E-02,1.0E-02\n"HUnit","s","s","s"\n' + lines(",{x},{y},{z}"),
        *(FORCES, "V", 100),
    ),
    "a row of processing": (
        '"TOA5","Bench","CR1000","1234","OS 32"\n"TIMESTAMP","RECORD","Fx","Fy","Fz"\n'
        '"TS","RN","N","N","N"\n"","","Smp","Smp","Smp"\n'
        + lines('"2024-03-04 {stamp}",{n},{x},{y},{z}'),
        *(FORCES, "N", 100),
    ),
    "rows of sensor details": (
        "Time,Fx,Fy,Fz\ns,lbf,lbf,lbf\nRange,5kN,5kN,10kN\nSensor,S/N 11,S/N 12,S/N 13\n" + TIMED,
        *(FORCES, "lbf", 100),
    ),
    "details, no units": ("Time,Fx,Fy,Fz\nMode,DC,DC,DC\n" + TIMED, FORCES, None, 100),
    "a step with its unit": (
        "Interval: 10 ms\nPoint,Fx,Fy,Fz\n" + lines("{n},{x},{y},{z}"),
        FORCES,
        None,
        100,
    ),
    "names with blanks": (
        "Time  Feed force  Radial force  Main force\n" + lines("{t} {x} {y} {z}"),
        *(["Feed force", "Radial force", "Main force"], None, 100),
    ),
    "a banner over blanks": (
        "Log of the old lathe, by hand\n" + lines("{x} {y} {z}"),
        NUMBERED,
        None,
        None,
    ),
    "workbook": (
        workbook(
            ["Bar 7"],
            [],
            ["Time (s)", "Fx (N)", "Fy (N)", "Fz (N)"],
            *((n / 100, *row) for n, row in enumerate(ROWS)),
        ),
        *(FORCES, "N", 100),
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_channel_is_found(read, caplog, name):
    content, names, unit, rate = SAVED[name]
    found = read(content)
    assert (found.names, list(found.values.values())) == (names, COLUMNS)
    assert (found.units, found.rate, caplog.text) == ([unit] * 3, rate, "")


@pytest.mark.parametrize(
    ("name", "names", "unit", "rate"),
    [
        ("arduino_timestamps.txt", NUMBERED, None, 100),
        ("arduino_labels.txt", FORCES, None, None),
        ("thousands_space.csv", FORCES, "N", 1000),
        ("serial_partial_first_line.csv", NUMBERED, None, None),
        ("catman.ASC", FORCES, "N", 1000),
    ],
)
def test_cases(name, names, unit, rate):
    found = read_all(CASES / name)
    assert (found.names, list(found.values.values())) == (names, COLUMNS)
    assert (found.units, found.rate) == ([unit] * 3, rate)


def test_an_oscilloscope_counter_is_no_channel():
    found = read_all(CASES / "rigol_3ch.csv")
    assert (found.names, found.units, found.rate) == (["CH1", "CH2", "CH3"], ["Volt"] * 3, 1000)


@pytest.mark.parametrize(
    "content",
    [
        "0.5,1200.5\n" + PLAIN,
        "Fx,Fy,Fz\n,1200.5\n" + PLAIN,
        "00.5\n" + PLAIN,
        "5 1200.5\n" + PLAIN.replace(",", " "),
        "0.5,Fz:1200.5\n" + lines("Fx:{x},Fy:{y},Fz:{z}"),
        "10:15:02.090 -> 0.5,1200.5\n" + lines("{stamp} -> {x},{y},{z}"),
    ],
    ids=range(6),
)
def test_a_torn_first_line_is_left_out_aloud(read, caplog, content):
    assert list(read(content).values.values()) == COLUMNS
    assert "is not a whole sample" in caplog.text


@pytest.mark.parametrize("bad", ["5.5,1210.5", "410.5,30390.5,295.5,1190.5"])
@pytest.mark.parametrize("separator", [",", " "])
def test_a_line_with_too_few_or_too_many_cells_is_lost_not_shifted(read, caplog, bad, separator):
    found = read(f"{PLAIN * 3}{bad}\n{PLAIN}".replace(",", separator))
    for values, column in zip(found.values.values(), COLUMNS, strict=True):
        assert math.isnan(values.pop(18))
        assert values == column * 4
    assert "line 19" in caplog.text


def test_a_missing_label_shifts_nothing(read):
    found = read(lines("Fx:{x},Fy:{y},Fz:{z}") + "Fx:1,Fz:3\n")
    assert np.array_equal([v[-1] for v in found.values.values()], [1, np.nan, 3], equal_nan=True)


def test_columns_that_are_no_channels_are_named(read, caplog, tmp_path):
    content = "row,time,rig,raw,Fx,Fy,Fz\n" + lines("{n},{t},dry,0x{n}F,{x},{y},{z}")
    assert read(content).names == FORCES
    assert "'raw' holds text, such as '0x0F'" in caplog.text
    assert set(open_recording(tmp_path / "r.txt").not_channels) == {"row", "rig", "raw"}


def test_a_blank_within_a_cell_is_no_separator(read):
    with pytest.raises(DriverError, match="column 1 has a unit beside each number"):
        read("t,a,b,c,d,F\n" + lines("{t} s,T1,O2,on,off,{x}"))


def test_a_header_of_too_few_names_is_doubted(read, caplog):
    read("Time,Fx,Fy\n" + TIMED)
    assert "3 names over 4 columns" in caplog.text


def test_a_channel_that_starts_far_down_is_kept(read, monkeypatch):
    monkeypatch.setattr(text, "_HEAD_BYTES", 500)
    found = read(
        "t,F,heat\n" + "".join(f"{n / 100},1.5,{'' if n < 90 else 21}\n" for n in range(99))
    )
    assert found.values["heat"][90:] == [21] * 9


def test_a_channel_with_a_time_column_of_its_own_has_its_own_rate(read):
    found = read("Time 1,Fx,Time 2,Heat\ns,N,s,°C\n" + lines("{t},{x},{n},{y}"))
    assert (found.names, found.rates) == (["Fx", "Heat"], [100, 1])


def test_a_counter_shows_the_gaps(read):
    rows = "".join(f"{n},1.5\n" for n in range(200) if n not in (50, 51))
    assert read(f"Sample rate: 100 Hz\nSample,F\n{rows}").breaks == [(50, 2)]


@pytest.mark.parametrize(
    "content",
    [
        (CASES / "force.uff").read_text(),
        json.dumps({"rate": 100, "Fx": COLUMNS[0], "Fy": COLUMNS[1]}),
        json.dumps({"rate": 100, "Fx": COLUMNS[0] * 9}, indent=1),
        json.dumps(ROWS, indent=1),
        json.dumps(ROWS),
        '<?xml version="1.0"?>\n<run>\n' + PLAIN + "</run>\n",
        "solid a\n"
        + "facet normal 0 0 1\nouter loop\n"
        + "vertex 1.5 2 3\n" * 3
        + "endloop\nendfacet\n",
        "O1234\n" + lines("N{n}0 G01 X{x} Z{y} F0.2"),
        lines("2024-03-04 {stamp} INFO pump {n} has started"),
        "[cut]\nspeed = 150\nfeed = 0.2\ndepth = 2\n",
        "speed: 150\nfeed: 0.2\ndepth: 2\n",
        "0\nSECTION\n2\nENTITIES\n0\nLINE\n8\nlayer\n10\n1.5\n0\nENDSEC\n0\nEOF\n",
        "1 2 3 4 5 6\n7 8\n9 1 2 3\n4\n5 6 7 8 9\n1 2 3\n",
    ],
    ids=range(13),
)
def test_what_is_no_table_of_samples_is_refused(read, content):
    with pytest.raises(DriverError, match=r"not a table of samples|no rows of numbers"):
        read(content)


CONTROL = ["tool", "edge", "running", "program", "part_count", "program_line", "rapid"]
CONTROL += ["spindle_rpm", "feed_mm_rev", "feed_mm_min", "x_mm", "z_mm"]
CONTROL += ["spindle_power_kw", "spindle_current_a", "spindle_load_pct"]


@pytest.mark.parametrize("first", ["time_s", "part_count", "x_mm", "program_line"])
def test_a_controls_columns_keep_their_names_even_if_they_rise_evenly(read, first):
    names = [first, *(name for name in ["time_s", *CONTROL] if name != first)]
    found = read(
        ",".join(names) + "\n" + "".join(",".join([f"{n}.0"] * 16) + "\n" for n in range(20))
    )
    assert (found.names, found.rate) == ([name for name in names if name != "time_s"], 1)


@pytest.mark.parametrize("stray", ["", "torn line\n"])
def test_a_controls_words_become_numbers(read, stray):
    found = read(
        "program,time_s,tool,edge,running,rapid,program_line,spindle_load_pct\n"
        "O1234,0.0,T0303,T3-1,ACTIVE,true,N10,1.5\n"
        "O1234,0.1,T0313,T3-1,FEED_HOLD,False,N20,2.5\n"
        "shaft.nc,0.2,T12,T12-4,1,G01,30,3.5\n"
        f"SHAFT.NC,0.3,0,T12-5,UNAVAILABLE,0,,4.5\n{stray}"
    ).values
    assert found["tool"][:4] == [3, 3, 12, 0]
    assert found["program"][:4] == [
        1234,
        1234,
        *[100_000 + zlib.crc32(b"shaft.nc") % 16_000_000] * 2,
    ]
    assert [found["edge"].index(edge) for edge in found["edge"][:4]] == [0, 0, 2, 3]
    assert np.array_equal(found["running"][:4], [1, 0, 1, np.nan], equal_nan=True)
    assert (found["rapid"][:4], found["program_line"][:3]) == ([1, 0, 0, 0], [10, 20, 30])


def test_tdms_channels_are_placed_by_their_start_times(caplog):
    found = read_all(CASES / "late_channel.tdms")
    starts = [int(np.argmax(np.array(values) > 200)) for values in found.values.values()]
    assert max(starts) - min(starts) < 10  # the cut starts on all three together
    assert np.isnan(found.values["Fy"][:50]).all()
    assert "'Fy' starts 0.25 s late" in caplog.text


def test_tdms_offsets_words_and_separate_runs(tmp_path, caplog):
    def channel(name, offset_s):
        properties = {"wf_increment": 0.5, "wf_start_offset": offset_s}
        return ChannelObject("A", name, np.arange(4.0), properties)

    words = [ChannelObject("A", "tool", ["T0101", "T0202"]), ChannelObject("A", "Notes", ["dry"])]
    with TdmsWriter(tmp_path / "r.tdms") as writer:
        writer.write_segment([channel("a", 0.0), channel("b", 1.0), channel("c", 900.0), *words])
    found = read_all(tmp_path / "r.tdms").values
    assert (found["b"][2:], found["c"], found["tool"]) == (found["a"], found["a"], [1, 2])
    assert "'c' starts after earlier channels end" in caplog.text
    assert "'Notes' holds no real numbers" in caplog.text


def test_matlab_signals_are_placed_by_their_times(tmp_path):
    times = np.arange(40) / 10
    savemat(
        tmp_path / "r.mat", {"a": {"t": times, "F": times}, "b": {"t": times + 1, "F": times + 1}}
    )
    found = read_all(tmp_path / "r.mat")
    assert found.values["b.F"][10:40] == pytest.approx(found.values["a.F"][10:])


def test_a_header_nested_past_any_need(read):
    payload = b"[" * 100_000
    record = struct.pack("<cII", b"H", len(payload), zlib.crc32(payload)) + payload
    with pytest.raises(DriverError, match="header is damaged"):
        read(SIGNATURE + record)


@given(
    st.sampled_from([content for content, *_ in SAVED.values() if isinstance(content, str)]),
    st.lists(
        st.tuples(
            st.integers(0, 400), st.integers(0, 40), st.text('019.,;\t\n" ->:[x', max_size=6)
        ),
        max_size=3,
    ),
)
def test_damage_gives_samples_or_a_message(tmp_path_factory, content, edits):
    for at, length, insert in edits:
        at %= len(content) + 1
        content = content[:at] + insert + content[at + length :]
    path = tmp_path_factory.getbasetemp() / "torn.txt"
    path.write_text(content, encoding="utf-8")
    try:
        found = read_all(path)
    except DriverError as error:
        assert "torn.txt" in str(error)
    else:
        assert found.rate is None or 0 < found.rate < math.inf
