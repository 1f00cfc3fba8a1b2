import csv
import datetime
import io
import subprocess
import sys
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DriverError
from drivers.tables import CUTS, LIVES, WEAR_TIMES, Column, grid, read_table, require
from monitor.files import write_csv
from tests.support.commands import ROOT, outside_data

HEADER = "tool,speed_m_min,feed_mm_rev,depth_mm,life_min"
CLEAN = f"{HEADER}\n1,72.5,0.12,2,119\n2,145,0.3,2.5,13.5\n"
LIFE_VALUES = [("1", 72.5, 0.12, 2.0, 119.0), ("2", 145.0, 0.3, 2.5, 13.5)]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
CUT_START = "tool,time_min,speed_m_min,feed_mm_rev,depth_mm"
FORCES = ("feed_force_n", "cutting_force_n", "radial_force_n")


@pytest.fixture
def read(tmp_path):
    def read(content, columns=LIVES):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns)

    return read


def lives(table):
    return [tuple(row[name] for name in HEADER.split(",")) for row in table.rows]


def workbook(*sheets, merge=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cells in merge:
        sheet.merge_cells(cells)
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_the_thesis_cuts_read_as_the_csv_module_reads_them(caplog):
    path = ROOT / "models/data/oraby1989_cuts.csv"
    table = read_table(path, CUTS)
    with path.open() as file:
        expected = list(csv.DictReader(file))
    assert len(table.rows) == 669
    for row, cells in zip(table.rows, expected, strict=True):
        assert row["tool"] == cells["tool"]
        for name in set(table.headings) - {"tool"}:
            assert row[name] == (float(cells[name]) if cells[name] else None)
    assert set(table.headings) == {column.name for column in CUTS} - {"diameter_mm"}
    assert table.place(table.rows[1]) == f"{path}, line 3"
    assert not caplog.text


def test_the_other_papers_tables():
    ghosh = read_table(outside_data("ghosh/tool_life.csv"), LIVES)
    assert ghosh.rows[0]["life_min"] == 23.2
    nagasaka = outside_data("nagasaka1983/wear_times.csv")
    first = read_table(nagasaka, WEAR_TIMES).rows[0]
    assert (first["flank_wear_mm"], first["time_min"], first["depth_mm"]) == (0.143, 5.01, None)
    assert read_table(nagasaka, LIVES).headings["life_min"] == "time_min"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace(",", "\t").encode("utf-16-le"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n\r\n") + ",,,,\n\x1a",
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").upper(),
        GERMAN,
        "sep=;\nStandzeiten, März\n\n".encode("cp1252") + GERMAN.encode(),
        f'# a 2" bar\n```\n{CLEAN}```\nMean,108,0.2,2.2,66\nMeasured dry\n',
        CLEAN.replace("\n2,", f"\n{HEADER}\n2,"),
        f'{HEADER}\n1.0,"72,5","0,12",2,119 min\n2.0,145,"0,3","2,5",0:13:30\n',
        "Tool No.,vc,f,ap,T\n-,[m/min],[mm/rev],[µm],[s]\n1,72.5,.12,2000,7140\n2,145,.3,2500,810",
        "Tool,Cutting speed Vc (m/min),Feed in mm/rev,D,d,ToolLifeMin\n"
        "1,72.5,0.12,90,2,119\n2,145,0.3,80,2.5,13.5",
        "tool;v;f;ap [µm];life_s\n1;72,5;0,12;2.000;7 140\n2;145;0,3;2.500;810".encode("cp1252"),
        "|tool|v|f|d|life_min|\n|-|-|-|-|-|\n|1|72.5|0.12|2|119|\n|2|145|0.3|2.5|13.5|",
        workbook([["Notes"]], [["Lives"], [], HEADER.split(","), *LIFE_VALUES]),
    ],
    # A workbook begins with the time at which it was made, and workers must agree on the names.
    ids=lambda content: "xlsx" if content[:2] == b"PK" else ascii(content[:24]),
)
def test_files_as_people_save_them(read, content):
    assert lives(read(content)) == LIFE_VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "line 1: no rows below"),
        ("1,2,3\n4,5,6", "no header"),
        (bytes(range(256)), "neither text nor a workbook"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        (CLEAN.replace("life_min", "age"), "no column life_min. Add it, or rename one of 'age'"),
        (CLEAN.replace("speed_m_min", "Speed (rpm)"), r"'Speed \(rpm\)' is close.*m/min, m/s"),
        (CLEAN.replace("feed_mm_rev", "feed_mm_min"), "'feed_mm_min' is close"),
        (CLEAN.replace("\n1,", "\n,,,,s\n1,"), "given twice"),
        (CLEAN.replace("depth_mm", "life_s"), "columns 4 .* and 5 .* both mean life_min"),
        (CLEAN.replace("13.5", "13,5"), "line 3: 6 cells under a header of 5"),
        (CLEAN.replace("13.5", ""), "line 3, column 'life_min': the cell has no value"),
        (CLEAN.replace("13.5", "nan"), "'nan' has no value"),
        (CLEAN.replace("13.5", "inf"), "'inf' is not a number"),
        (CLEAN.replace("13.5", "1e999"), "too large"),
        (CLEAN.replace("13.5", "1_3"), "not a number"),
        (CLEAN.replace("13.5", "13+"), "not a number"),
        (CLEAN.replace("13.5", "13 kg"), "known unit"),
        (CLEAN.replace("13.5", "#DIV/0!"), "spreadsheet's error"),
        (CLEAN.replace("13.5", "13:30"), "hours and minutes, or"),
        (CLEAN.replace("13.5", "0"), "must be above 0"),
        (f"é é é é\n{CLEAN}".encode().replace(b"\n2,", b"\n\xe9,"), "line 4.*another encoding"),
        (CLEAN.replace("0.3", "300"), "above 10 mm/rev"),
        (CLEAN.replace("119", '"119') + "3,1,1,1,1\n", "line 2: a quotation mark"),
        ("v;f;life_s\n100;1;1,250\n", "may mean 1250 or 1.2500"),
        (workbook([["v", "f", "life_s"], [1, 1, datetime.date(2020, 5, 1)]]), "row 2.*is a date"),
        (workbook([["v", "f", "life_s"], [1, 1, "=A2*2"]]), "no stored result"),
    ],
    ids=lambda value: "xlsx" if value[:2] == b"PK" else ascii(value[-24:]),
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(DriverError, match=rf"t\.csv.*{message}"):
        read(content)


def test_axes_are_never_guessed(read):
    with pytest.raises(DriverError, match=r"'Fx', 'Fy', 'Fz'.*ambiguous.*cutting_force_n"):
        read(f"{CUT_START},Fx,Fy,Fz\n1,2,72,0.1,2,300,800,400", CUTS)


@pytest.mark.parametrize(
    "headings",
    [
        "Ff,Fc,Fp",
        "Feed (N),Cutting (N),Radial (N)",
        "Fx (feed),Fz (cutting),Fy (radial)",
        "Feed force Fx [N],Tangential force,Passive force",
    ],
)
def test_forces_by_role(read, headings):
    row = read(f"{CUT_START},{headings}\n1,2,72,0.1,2,300,800,400", CUTS).rows[0]
    assert [row[name] for name in ("feed_mm_rev", *FORCES)] == [0.1, 300, 800, 400]


def test_a_header_of_two_rows_with_merged_cells(read):
    rows = [
        ["Tool", "Time (s)", "Conditions", None, None, "Force", None, None, "Flank wear VB (µm)"],
        [None, None, "speed", "feed", "depth", "feed", "cutting", "radial"],
        ["A", 30, 72, 0.1, 1.125, 300, 800, 400],
        [None, datetime.timedelta(minutes=2), 72, "0,1", 1.125, 310, 810, 410, 250],
    ]
    table = read(workbook(rows, merge=["A1:A2", "C1:E1", "F1:H1", "A3:A4"]), CUTS)
    assert table.values("tool") == ["A", "A"]
    assert table.values("time_min") == [0.5, 2]
    assert table.values("depth_mm") == [1.125, 1.125]
    assert table.values("feed_force_n") == [300, 310]
    assert table.values("wear_mm") == [None, 0.25]


def test_wear_is_needed_only_if_asked_for_and_must_be_plausible(read):
    start = f"{CUT_START},Ff,Fc,Fp"
    assert "wear_mm" not in read(f"{start}\n1,2,72,0.1,2,3,8,4", CUTS)
    with pytest.raises(DriverError, match="no column wear_mm"):
        read(f"{start}\n1,2,72,0.1,2,3,8,4", require(CUTS, "wear_mm"))
    with pytest.raises(DriverError, match=r"'120' is above 5 mm.*name its unit"):
        read(f"{start},VB\n1,2,72,0.1,2,3,8,4,120", CUTS)


@pytest.mark.parametrize(
    ("heading", "cells", "censored"),
    [
        ("censored", ("1", "0"), [True, False]),
        ("Censored?", ("x", ""), [True, False]),
        ("worn_out", ("no", "TRUE"), [True, False]),
        ("Failed", ("", "x"), [True, False]),
        ("event", ("censored", "failed"), [True, False]),
        ("Status", ("running", "worn"), [True, False]),
        ("censored", ("", "no"), [None, False]),
    ],
)
def test_flags(read, heading, cells, censored):
    table = read(f"v,f,life_min,{heading}\n" + "".join(f"9,1,5,{cell}\n" for cell in cells))
    assert table.values("censored") == censored


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("life_min", "Life"), "'Life' names no unit, and is read as min"),
        (CLEAN.replace("depth_mm", "depth_ft"), "'depth_ft' is not read"),
        (CLEAN + "Total,1,1,1,1", "line 4: passed over 'Total'"),
        (CLEAN.replace("\n1,", "\nMeißel,").encode("cp1252"), "read as cp1252"),
        (workbook(*[[HEADER.split(","), *LIFE_VALUES]] * 2), "sheet 'Sheet1' is not"),
    ],
    ids=range(5),
)
def test_nothing_is_assumed_in_silence(read, caplog, content, warning):
    assert len(read(content).rows) == 2
    assert warning in caplog.text


@pytest.mark.parametrize(("name", "page"), [("Резец проходной", "cp1251"), ("外径バイト", "cp932")])
def test_other_code_pages(read, name, page):
    assert read(CLEAN.replace("\n1,", f"\n{name},").encode(page)).rows[0]["tool"] == name


def test_names_that_look_the_same_are_the_same(read):
    names = ["Meißel é", "Meißel\xa0e\u0301", "Meißel  é\0", "\x1b[1mMeißel é\x1b[0m"]
    text = f"{HEADER},note\n" + "".join(f"{name},1,1,1,1,\n" for name in names)
    assert set(read(text.encode() + b",,,,,\xff\n").values("tool")) == {"Meißel é"}


def test_limits(read, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(DriverError, match="at most 50 MB"):
        read_table(tmp_path / "big.csv", LIVES)
    with pytest.raises(DriverError, match="at most 500,000 rows"):
        read(CLEAN + "1\n" * grid.MAX_ROWS)


def test_a_clean_file_loads_no_heavy_library():
    code = (
        "import sys; from drivers.tables import *;"
        "read_table('models/data/oraby1989_tool_life.csv', LIVES);"
        "print({'openpyxl', 'charset_normalizer', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


NAME = Column("name", kind="text")
VALUE = Column("value")


@given(
    st.lists(
        st.tuples(
            st.from_regex(r'[-=+@A-Z][a-z,;"µ=]{0,6}[0-9]', fullmatch=True),
            st.floats(-1e12, 1e12),
        ),
        min_size=1,
    )
)
def test_what_the_product_writes_reads_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    with path.open("w", encoding="utf-8") as file:
        write_csv(file, ["name", "value"], [{"name": n, "value": v} for n, v in rows])
    assert [(r["name"], r["value"]) for r in read_table(path, [NAME, VALUE]).rows] == rows


@given(st.text("0123456789.,;\t\n\r\"' -e:µ#|\0", max_size=60), st.sampled_from(",;\t"))
def test_any_body_gives_numbers_or_a_message(tmp_path_factory, body, separator):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(f"name{separator}value\n{body}", encoding="utf-8")
    try:
        table = read_table(path, [replace(NAME, allow_empty=True), VALUE])
    except DriverError as error:
        assert "any.csv" in str(error)
    else:
        assert all(abs(value) < float("inf") for value in table.values("value"))
