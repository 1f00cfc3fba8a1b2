"""Tables from a shop that works in inches, and workbooks that show what they do not store."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from pytest import approx

from drivers import units
from drivers.errors import DriverError
from drivers.tables import CUTS, LIVES, limits, read_table
from tests.support.commands import ROOT

CASES = ROOT / "tests/cases"
CUTS_US = (CASES / "cuts_us_good.csv").read_text()
CONDITIONS = ("speed_m_min", "feed_mm_rev", "depth_mm", "life_min")


@pytest.fixture
def read(tmp_path):
    def read(content, columns=LIVES):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns)

    return read


def workbook(*rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in zip(book.active[2], formats, strict=False):
        cell.number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()


def with_part(name, content):
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(["v"]))) as old, zipfile.ZipFile(data, "w") as new:
        for member in old.namelist():
            new.writestr(member, content if member == name else old.read(member))
    return data.getvalue()


@pytest.mark.parametrize(
    "heading",
    [
        'VB (")',
        'VB"',
        'VB ["]',
        "VB ('')",
        "VB (”)",
        "VB (\u2033)",
        '"VB ("")"',
        "VB in.",
        "VB inches",
    ],
)
def test_an_inch_mark_is_a_unit(read, heading):
    assert read(CUTS_US.replace("VB (in)", heading), CUTS).rows[-1]["wear_mm"] == 0.3048


@pytest.mark.parametrize("unit", ["thou", "mils", '.001"', "0.001 in"])
def test_thousandths(read, unit):
    table = read(CUTS_US.replace("VB (in)", f"VB ({unit})").replace(",0.012", ",12"), CUTS)
    assert table.rows[-1]["wear_mm"] == 0.3048


@pytest.mark.parametrize("sign", ["%", "'", "#"])
def test_another_sign_is_not_taken_for_no_unit(read, caplog, sign):
    assert "wear_mm" not in read(CUTS_US.replace("VB (in)", f"VB ({sign})"), CUTS)
    assert "is not read" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        'SFM,IPR,DOC,Life (min)\n650,.011,.0625",17\n',
        'ft/min,in/rev,DOC,Life (min)\n650,0.011,1/16",17\n',
        'SFM (ft/min),Feed ("/rev),DOC,Life (min)\n650,0.011,1/16 in,17\n',
        "Speed (feet per minute),Feed (inches per rev),DOC (thou),Life (min)\n650,.011,62.5,17\n",
        "Speed,Feed,DOC,Life\n650 SFM,0.011 IPR,0.0625 in.,17 min\n",
        workbook(
            ["Speed", "Feed", "DOC", "Life"],
            [650, 0.011, 0.0625, 17],
            formats=['#,##0" sfm"_);[Red](0)', r"0.000\ \i\p\r", r"0.0000\"", 'General" min"'],
        ),
    ],
    ids=range(6),
)
def test_spellings(read, caplog, content):
    row = read(content).rows[0]
    assert [row[name] for name in CONDITIONS] == approx([198.12, 0.2794, 1.5875, 17])
    assert not caplog.text


@pytest.mark.parametrize("name", ["life_sfm_ipr_headings.csv", "life_units_in_cell_format.xlsx"])
def test_cases_that_read_as_the_clean_file(name):
    assert (
        read_table(CASES / name, LIVES).rows == read_table(CASES / "life_us_good.csv", LIVES).rows
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((CASES / "life_bare_doc.csv").read_bytes(), r"'Speed SFM' is in US units.*'DOC \(in\)'"),
        ((CASES / "life_no_units.csv").read_bytes(), r"size of inches.*'Speed \(sfm\)'"),
        ("Speed,Feed (ipr),Life (min)\n500,0.008,9\n", "no unit is given for 'Speed'"),
        ('v (m/min),f (mm),DOC,life_min\n150,0.2,.08",9\n150,0.2,.06,9\n', "given for 'DOC'"),
        ((CASES / "life_typed_as_mm_ss.xlsx").read_bytes(), "Excel stores 15:06"),
        ("v,f,life_min\n150,0.2,58:00:00\n180,0.2,33:30:00\n", "Excel stores 15:06"),
        (workbook(["v", "f", "life_min"], [900, 0.2, 9], formats=['0" rpm"']), "known unit"),
    ],
    ids=range(7),
)
def test_what_may_be_misread_is_refused(read, content, message):
    with pytest.raises(DriverError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("v,f,doc,life_min\n150,0.2,0.08,9\n", "'doc' has the size of inches"),
        ("sfm,ipr,doc,life_min\n500,0.008,2,9\n", "It is read as 'doc (mm)'"),
        ("v,f,life_min,Eingriff (mm),note\n150,0.2,9,2,dry\n", "not read: 'Eingriff (mm)'."),
        ("v,f,,life_min\n150,0.2,2,9\n", "not read: column 3."),
        ("v f life_min VB\n150 0.2 9\n", "line 2, and any like it, has fewer cells"),
        ("v,f,life_min\n150,0.2,1:30:00\n", "hours and minutes, with no seconds"),
    ],
)
def test_what_is_assumed_is_said(read, caplog, content, warning):
    read(content)
    assert warning in caplog.text


def test_metric_tables_with_bare_headings_and_true_durations_pass_in_silence(read, caplog):
    minutes = datetime.timedelta(minutes=15, seconds=6)
    table = read(
        workbook(["Speed", "Feed", "Depth", "Life", "Date"], [150, 0.05, 0.25, minutes, "May"])
    )
    assert (table.values("life_min"), caplog.text) == ([15.1], "")


SHEET = "xl/worksheets/sheet1.xml"
ROWS = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>{}</sheetData></worksheet>'


@pytest.mark.parametrize(
    ("part", "xml", "message"),
    [
        (SHEET, "<a>" * 100_000, "nested more than 48 deep"),
        ("xl/styles.xml", "<a>" * 100_000, "nested more than 48 deep"),
        ("xl/styles.xml", "<a>" + "<xf/>" * 500_000, "more elements"),
        (SHEET, "<a" + ' b=""' * 30_000 + "/>", "more elements"),
        (SHEET, '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "declares entities"),
        (
            SHEET,
            ROWS.format('<row r="999999999"><c><v>1</v></c></row>'),
            f"{limits.MAX_ROWS:,} rows",
        ),
        (SHEET, ROWS.format('<row r="1"><c r="XFD1"><v>1</v></c></row>'), "1000 columns"),
    ],
    ids=range(7),
)
def test_a_workbook_past_the_limits(read, part, xml, message):
    with pytest.raises(DriverError, match=message):
        read(with_part(part, xml))


def test_no_spelling_has_two_sizes():
    for name in units.__all__:
        if name.isupper() and name != "US_UNITS":
            table = getattr(units, name)
            assert all(units.size_of(unit, table) == size for unit, size in table.items()), name
