import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DriverError
from drivers.recordings import text
from drivers.recordings.text_rows import pair_up
from tests.support.recordings import read_all

FX, FY = [1.5, -2.25, 3.0, 4.125], [10.5, 20.5, -30.75, 40.5]
BODY = "0,1.5,10.5\n0.001,-2.25,20.5\n0.002,3,-30.75\n0.003,4.125,40.5\n"
CSV = "Time [s],Fx [N],Fy [N]\n" + BODY
DYNOWARE = (
    "DynoWare,Version 3.2.5.0\nPath:,C:\\Data\\\nDate:,Tuesday, January 15, 2019\nTime:,16:57:15\n"
    "Sampling rate [Hz]:,1000\nMeasuring time [s]:,0.5\nCycles:,1\nSamples per channel:,4\n"
    "Cycle No:,1\nTime,Fx,Fy\ns,N,N\n" + BODY
)
LVM_START = (
    "LabVIEW Measurement,\nWriter_Version,2\nSeparator,Tab\nX_Columns,One\n"
    "***End_of_Header***,\n,\n"
)
SEGMENT = (
    "Channels,2,,\nSamples,2,2,\nY_Unit_Label,N,N,\nX_Dimension,Time,Time,\n"
    "Delta_X,0.001000,0.001000,\n***End_of_Header***,,,\nX_Value,Fx,Fy,Comment\n"
)
LVM = LVM_START + SEGMENT + BODY
SPECIAL = "***Start_Special***\nPacket_Notes\n7,7,7\n***End_Special***\n"


def tabs(content):
    return content.replace(",", "\t")


def commas(content, separator):
    return content.replace(",", separator).replace(".", ",")


def timed(heading, *times):
    rows = (f"{time},{x},{y}\n" for time, x, y in zip(times, FX, FY, strict=True))
    return f"{heading},Fx (N),Fy (N)\n" + "".join(rows)


@pytest.fixture
def read(tmp_path):
    def read(content, name="r.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_all(path)

    return read


SAME = {
    "csv": CSV,
    "utf-16": tabs(CSV).encode("utf-16"),
    "bom, crlf": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr, no last line end": CSV.strip().replace("\n", "\r"),
    "decimal commas": commas(CSV, ";"),
    "blanks": CSV.replace(",", "   "),
    "blanks, decimal commas": commas(CSV, " "),
    "quoted decimal commas": '"' + commas(CSV, '"|"').replace("|", ",").replace("\n", '"\n"')[:-1],
    "empty rows and columns": CSV.replace("\n", ",\n\n") + ",,,\n  \n\0\0\0",
    "negatives": CSV.replace("-2.25", "(2.25)").replace("-30.75", "30.75-"),
    "titles": "Test 7, bar 2\n12 May 2024\nGain: 100\n\n" + CSV,
    "numpy": "# t Fx/N Fy/N\n" + BODY.replace(",", " "),
    "units row": "Zeit,Fx,Fy\n[s],[N],[N]\n" + BODY,
    "pandas": ",t,Fx [N],Fy [N]\n" + "".join(f"{i},{r}\n" for i, r in enumerate(BODY.split())),
    "label column": "run,t,Fx [N],Fy [N]\n" + "".join(f"dry,{r}\n" for r in BODY.split()),
    "ms": timed("time_ms", 5, 6, 7, 8),
    "µs": timed("t (µs)", 0, 1000, 2000, 3000).encode("cp1252"),
    "epoch s": timed("timestamp", *(f"1700000000.00{n}" for n in range(4))),
    "epoch ms": timed("timestamp", *range(1700000000000, 1700000000004)),
    "iso": timed("when", *(f"2024-05-01T10:00:00.00{n}+02:00" for n in range(4))),
    "midnight": timed(
        "Time",
        "1/2/24 11:59:59.998 PM",
        "1/2/24 11:59:59.999 PM",
        *(f"2/2/24 12:00:00.00{n} AM" for n in (0, 1)),
    ),
    "rate in a comment": "# Sample rate: 1 kHz\n" + timed("sample", 1, 2, 3, 4),
    "dynoware": DYNOWARE,
    "dynoware txt": tabs(DYNOWARE).replace("Time\tFx\tFy\ns\tN\tN", "Time [s]\tFx [N]\tFy [N]"),
    "dynoware, german": commas(DYNOWARE, ";")
    .replace("Sampling rate", "Abtastrate")
    .replace("Time", "Zeit"),
    "dynoware, commas twice": commas(DYNOWARE.replace("\n0,", "\n0.000,"), ","),
    "dynoware, no settings": DYNOWARE[DYNOWARE.index("Cycle No") :],
    "lvm": tabs(LVM),
    "lvm, comma": LVM,
    "lvm, decimal commas": commas(LVM, "\t"),
    "lvm, comments": tabs(LVM.replace("20.5\n", '20.5,a 2" bar\n')),
    "lvm, no x": tabs(
        LVM_START + SEGMENT + "".join(f",{x},{y}\n" for x, y in zip(FX, FY, strict=True))
    ),
    "lvm, segments": tabs(LVM.replace("0.002,", f",\n{SPECIAL}{SEGMENT}0.002,")),
    "lvm, x afresh": tabs(LVM.replace("0.002,", f"\n{SEGMENT}0,").replace("0.003,", "0.001,")),
    "lvm, special first": tabs(LVM_START + SPECIAL + SEGMENT + BODY),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_signal_however_it_is_written(read, caplog, name):
    found = read(SAME[name])
    assert found.values == {"Fx": FX, "Fy": FY}
    assert (found.rate, found.units, found.breaks) == (1000, ["N", "N"], [])
    assert not caplog.text


@pytest.mark.parametrize("name", ["csv", "dynoware", "lvm, segments", "lvm, no x", "midnight"])
def test_pieces_may_end_anywhere(read, monkeypatch, name):
    for size in range(45, 70):
        monkeypatch.setattr(text, "_PIECE_CHARACTERS", size)
        found = read(SAME[name])
        assert (found.values, found.breaks) == ({"Fx": FX, "Fy": FY}, [])


@pytest.mark.parametrize(
    ("content", "name", "rate"),
    [
        (BODY, "r.csv", 1000),
        ("0,1,2\n" + BODY, "r.csv", 1000),
        (tabs(BODY), "r.lvm", 1000),
        ("".join(f"\t{x}\t{y}\n" for x, y in zip(FX, FY, strict=True)), "r.lvm", None),
        ("".join(f"{x},{y}\n" for x, y in zip(FX, FY, strict=True)), "r.txt", None),
    ],
)
def test_no_header(read, content, name, rate):
    found = read(content, name)
    assert (list(found.values.values()), found.rate) == ([FX, FY], rate)
    assert found.names[0] == "ch1"


def test_channels_that_are_named_by_number(read):
    found = read("x-axis,1,2\nsecond,Volt,Volt\n" + BODY)
    assert (found.values, found.units, found.rate) == ({"1": FX, "2": FY}, ["Volt"] * 2, 1000)


def test_stamps_of_whole_seconds(read):
    found = read("when,F\n" + "".join(f"10:00:{n // 125:02},1\n" for n in range(60, 900)))
    assert (found.rate, found.breaks) == (125, [])


def test_one_column(read):
    assert read("Fz\n1.5\n2.5\n").values == read("Fz\n1,5\n2,5\n").values == {"Fz": [1.5, 2.5]}


def test_whole_times_with_no_unit_give_no_rate(read, caplog):
    assert read(timed("time", 0, 10, 20, 30)).rate is None
    assert "time_ms" in caplog.text


def test_a_rising_temperature_is_no_clock(read):
    assert read("t,T,Fx\n0,20,5\n0.1,21,3\n0.2,22,4\n").names == ["T", "Fx"]
    assert read("T (°C),Fx\n20.5,5\n21,3\n21.5,4\n").rate is None


@pytest.mark.parametrize(
    ("rate", "start", "form"),
    [(25600, 0, ".6f"), (1666, 0, ".4f"), (10000, 0, ".3f"), (10000, 99, ".6g"), (51200, 8, ".6f")],
)
def test_rounded_times_give_the_rate_and_no_gaps(read, rate, start, form):
    found = read("t,F\n" + "".join(f"{start + n / rate:{form}},1\n" for n in range(30_000)))
    assert (found.rate, found.breaks, found.start_s) == (rate, [], start)


def test_gaps_and_fresh_starts_are_marked(read):
    ticks = [*range(100), *range(101, 200), *range(250, 400), *range(100)]
    found = read("t,F\n" + "".join(f"{n / 100},1\n" for n in ticks))
    assert (found.rate, found.breaks) == (100, [(100, 1), (199, 50), (349, "restart")])


def test_the_times_overrule_the_header(read, caplog):
    assert read(DYNOWARE.replace("]:,1000", "]:,500")).rate == 1000
    assert "instead of the stated 500 Hz" in caplog.text
    rows = "".join(f"{n / 25600:.6f},1,2\n" for n in range(9000))
    assert read(LVM_START + SEGMENT.replace("0.001000", "0.000039") + rows).rate == 25600


def test_dynoware_cycles(read, caplog):
    found = read(DYNOWARE + "Cycle No:,2\nTime,Fx,Fy\ns,N,N\n" + BODY)
    assert (found.values["Fx"], found.breaks, caplog.text) == (FX * 2, [(4, "restart")], "")


def test_bad_cells_are_missing_and_a_torn_line_is_left_out(read, caplog):
    found = read(CSV.replace("-2.25", "over").replace(",3,", ",inf,") + "0.004,5")
    assert [math.isnan(value) for value in found.values["Fx"]] == [False, True, True, False]
    assert found.values["Fy"] == FY
    assert "line 3: 'over' is not a number" in caplog.text
    assert "the last line, 6, is cut short" in caplog.text


def test_a_spoilt_first_row_is_not_taken_for_the_header(read, caplog):
    found = read(CSV.replace("1.5,10.5", "over,over"))
    assert (found.names, found.values["Fx"][1:]) == (["Fx", "Fy"], FX[1:])
    assert "line 2: 'over'" in caplog.text


def test_an_lvm_channel_that_is_slower(read):
    segment = SEGMENT.replace("0.001000,\n", "0.002000,\n")
    found = read(LVM_START + segment + "0,1,5\n0.001,2,\n0.002,3,6\n0.003,4")
    assert (found.values, found.rates) == ({"Fx": [1, 2, 3, 4], "Fy": [5, 6]}, [1000, 500])


def test_an_lvm_segment_of_other_channels_is_not_joined_on(read, caplog):
    assert read(LVM + SEGMENT.replace("Fx", "Torque") + BODY).values["Fx"] == FX
    assert "line 24 has other channels" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("Time,Fx\n", "no rows of numbers"),
        ("Time\n0.1\n0.2\n", "no channel"),
        (LVM_START + SEGMENT, "no samples"),
        (LVM.replace(",Time,", ",Frequency,"), "its X is Frequency"),
        (",".join(["1.5"] * 2000), "at most 1000 columns"),
        (",".join(["1.5"] * 100_000), "a line for each sample"),
        (CSV + "1" * 2**22, "line 6: a line may have at most"),
        (bytes(range(256)), "no format that lathewatch reads"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (timed("t", "0 s", "1 s", "2 s", "3 s"), "column 1 has a unit beside each number"),
        ('t,Fz\n0.1,"1,230"\n0.2,"1,231"\n', "'1,230' is ambiguous"),
        ("t;Fz\n0,1;1.230,5\n0,2;1.231,5\n", "no thousands separators"),
    ],
    ids=range(13),
)
def test_refusals(read, content, message):
    with pytest.raises(DriverError, match=rf"r\.csv.*{message}"):
        read(content)


@given(st.lists(st.integers(-99_999, 99_999), min_size=1, max_size=6))
def test_numbers_split_at_their_commas_are_rejoined_rightly_or_not_at_all(hundredths):
    cells = ["0.000010", *(f"{n / 100:g}" for n in hundredths)]
    assert pair_up(",".join(cells).replace(".", ",").split(","), len(cells)) in (cells, None)


@given(
    st.sampled_from([CSV, DYNOWARE, LVM, SAME["midnight"], SAME["dynoware, commas twice"]]),
    st.lists(
        st.tuples(
            st.integers(0, 400), st.integers(0, 40), st.text('019.,;\t\n\r" -e:#x\0', max_size=6)
        )
    ),
)
def test_damaged_text_gives_samples_or_a_message(tmp_path_factory, content, edits):
    for at, length, insert in edits[:3]:
        at %= len(content) + 1
        content = content[:at] + insert + content[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_bytes(content.encode())
    try:
        found = read_all(path)
    except DriverError as error:
        assert "damaged.txt" in str(error)
    else:
        assert not any(np.isinf(values).any() for values in found.values.values())
        assert found.rate is None or 0 < found.rate < math.inf
