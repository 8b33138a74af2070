"""The dialects, seen through the storm table."""

import datetime
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
import xlwt

from cn_gis import read_storms
from cn_gis.writers.tables import write_csv

PLAIN = "storm,date,depth_mm\nÉté,2021-06-13,12.5\n007,2021-07-02,40\n"
ROWS = [["Été", pd.Timestamp("2021-06-13"), 12.5], ["007", pd.Timestamp("2021-07-02"), 40.0]]


def rows(source, **options):
    return read_storms(source, **options).to_numpy().tolist()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(file, encoding):
    assert rows(file(PLAIN, encoding=encoding)) == ROWS


def test_a_guessed_code_page_is_told(file, warned):
    name = "Сильный ливень в начале лета"
    assert rows(file(f"storm,depth_mm\n{name},5\n", encoding="cp1251"))[0][0] == name
    assert "cp1251" in warned[0]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("12.5", '"12,5"'),
        PLAIN.replace("12.5", "12.5 mm"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\n\n,,,\n"),
        PLAIN.replace("storm,date,depth_mm", "STORM,Date,Depth (MM)"),
        PLAIN.replace("depth_mm", '"Depth\n(mm)"'),
        PLAIN.replace("depth_mm", "depth\n,yyyy-mm-dd,mm"),
        "# " + PLAIN + "# checked, and found right\n",
        "Storm depth and rain by date\nDate,2024-01-01\nRainfall,measured\n\n" + PLAIN,
        "Rainfall\n" + PLAIN,
        "sep=,\n" + PLAIN,
        PLAIN + PLAIN,
        PLAIN + "Total,,52.5\n",
    ],
)
def test_dialects(file, text):
    assert rows(file(text)) == ROWS


def save_xlsx(path, *sheets):
    book = openpyxl.Workbook()
    for grid in sheets:
        sheet = book.create_sheet()
        for row in grid:
            sheet.append(row)
    book.save(path)
    return path


def test_xlsx_with_a_title_and_other_sheets(tmp_path, warned):
    grid = [["Design storms"], [], [None, "Storm", "Date", "P (mm)"], *([None, *r] for r in ROWS)]
    assert rows(save_xlsx(tmp_path / "a.xlsx", [["Notes"]], grid)) == ROWS
    assert not warned
    assert rows(save_xlsx(tmp_path / "b.xlsx", grid, grid)) == ROWS
    assert "only the sheet" in warned[0]


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("storms")
    for r, row in enumerate([["storm", "date", "depth_mm"], *ROWS]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, xlwt.easyxf(num_format_str="D-MMM-YY" if c == 1 else "General"))
    book.save(tmp_path / "a.xls")
    assert rows(tmp_path / "a.xls") == ROWS


def test_text_under_a_workbooks_name(file):
    assert rows(file(PLAIN, "export.xls")) == ROWS


def test_text_stays_as_typed(tmp_path):
    labels = ["007", "NA", "1e3", "=1+1", "-x", "@a", "+b", "'t Hof", "#1", 'a "b", c', "x\ny"]
    write_csv(pd.DataFrame({"storm": labels, "depth_mm": 1.0}), tmp_path / "a.csv")
    assert read_storms(tmp_path / "a.csv").storm.tolist() == labels


@pytest.mark.parametrize(
    ("separator", "cells", "depths"),
    [
        (",", ["1.234", "2"], [1.234, 2]),
        (";", ["1,234", "2"], [1.234, 2]),
        (";", ["1.234", "2,5"], [1234, 2.5]),
        (";", ["1.234", "2.5"], [1.234, 2.5]),
        ("\t", ["1,234", "2.5"], [1234, 2.5]),
        ("\t", ["1,234", "0,125"], [1.234, 0.125]),
        (";", ["1.234,5", "1\u00a0234,5"], [1234.5, 1234.5]),
        (",", ["1.25E+01", ".5"], [12.5, 0.5]),
    ],
)
def test_decimal_marks(file, separator, cells, depths):
    lines = [f"{n}{separator}{cell}" for n, cell in enumerate(cells)]
    text = "\n".join([f"storm{separator}depth_mm", *lines])
    assert read_storms(file(text)).depth_mm.tolist() == depths


@pytest.mark.parametrize(
    "spelling",
    [
        *("2021/6/13", "20210613", "13/06/2021", "6/13/2021", "13.06.2021", "13-06-2021"),
        *(
            "13 Jun 2021",
            "June 13th, 2021",
            "13-Jun-21",
            "13JUN2021",
            "13 juin 2021",
            "Sun, 13 Jun. 2021",
            "44360",
        ),
        *("2021-06-13T23:30:00-05:00", "6/13/2021 11:30 PM", "2021-06-13 24:00", "2021年6月13日"),
    ],
)
def test_dates(file, spelling):
    assert rows(file(f"date;depth_mm\n{spelling};5"))[0][1] == pd.Timestamp("2021-06-13")


def test_day_and_month_are_never_guessed(file, refusal):
    path = file("date,depth_mm\n03/04/2021,5\n")
    assert "row 2" in refusal(rows, path) and "--date-format" in refusal(rows, path)
    assert rows(path, date_format="%d/%m/%Y")[0][0] == "2021-04-03"
    assert rows(path, date_format="%m/%d/%Y")[0][0] == "2021-03-04"
    assert "no date in --date-format" in refusal(rows, path, date_format="%d.%m.%Y")
    assert "cannot be" in refusal(rows, path, date_format="%d/%M/%Y")
    assert rows(file("date,depth_mm\n03/04/2021,5\n25/04/2021,6"))[0][0] == "2021-04-03"
    assert rows(file("Date (dd/mm/yyyy),depth_mm\n03/04/2021,5"))[0][0] == "2021-04-03"
    assert rows(file("date,depth_mm\n2021-04-03,5"), date_format="%m/%d/%Y")[0][0] == "2021-04-03"


def test_a_short_year_is_in_the_past(file, warned):
    assert rows(file("date,depth_mm\n03/04/65,5"), date_format="%d/%m/%y")[0][0] == "1965-04-03"
    assert "1965-04-03" in warned[0]


def test_dates_half_converted_by_a_spreadsheet(tmp_path, refusal):
    grid = [["date", "depth_mm"], [datetime.date(2021, 12, 4), 1], ["13/04/2021", 2]]
    assert "swaps day and month" in refusal(rows, save_xlsx(tmp_path / "a.xlsx", grid))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "is empty"),
        ("storm,depth_mm\n", "no rows"),
        ("storm,amount\na,5\n", "'storm, amount'"),
        ("storm,depth_mm\na,5\nb,12,5\n", "row 3 has 3 cells"),
        ('storm,depth_mm\na,5\n"b,6\nc,7\n', "row 3 opens a quotation mark"),
        ("storm depth_mm\na 5\nZone 2 6\n", "row 3 has 3 values"),
        ("storm,depth_mm\n\na,about 5\n", "row 3: the column 'depth_mm' holds 'about 5'"),
        ("storm,depth_mm\na,5 in\n", "'5 in'"),
        ("storm,depth_mm\na,5²\n", "'5²'"),
        ('storm,depth_mm\na,"1,234"\n', "between thousands"),
        ("storm;depth_mm\na;1.234\n", "between thousands"),
        ("storm\tdepth_mm\na\t1.234\nb\t987", "between thousands"),
        ("date,depth_mm\n13/04/2021,5\n14/04/2021,5\n04/15/2021,5\n", "row 4"),
        ("date,depth_mm\n2021-02-30,5\n", "'2021-02-30'"),
        ("year,month,day,depth_mm\n2021,2,30,5\n", "no such day"),
        ("storm,depth_mm\n,in\na,5\n", "two different units"),
        (bytes(range(256)) * 4, "not a table"),
        (b"PK\x03\x04 and no more", "workbook"),
    ],
)
def test_refusals(file, refusal, content, expected):
    message = refusal(rows, file(content))
    assert "table.csv" in message and expected in message


def test_a_missing_file_and_a_folder(tmp_path, refusal):
    assert "does not exist" in refusal(rows, tmp_path / "none.csv")
    assert "cannot be read" in refusal(rows, tmp_path)


def test_limits(file, tmp_path, refusal, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "depth_mm", 1
    book.save(tmp_path / "far.xlsx")
    assert "17,179,869,184 cells" in refusal(rows, tmp_path / "far.xlsx")
    monkeypatch.setattr("cn_gis.readers.tables.files.MAX_BYTES", 10)
    assert "the limit is 10" in refusal(rows, file(PLAIN))


def test_plain_text_loads_no_heavy_library(file):
    script = (
        "import sys, cn_gis; cn_gis.read_storms(sys.argv[1]); print(*sorted(set(sys.modules) & "
        "{'charset_normalizer', 'python_calamine', 'numba', 'shapely', 'rasterio', 'pandas'}))"
    )
    done = subprocess.run([sys.executable, "-c", script, file(PLAIN)], capture_output=True)
    assert done.stdout.split() == [b"pandas"]
