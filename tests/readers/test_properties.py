"""Random tables in random dialects come back equal, and damaged ones raise only InputError."""

import csv
import datetime
import io
import random
import tempfile
from pathlib import Path

import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from cn_gis import InputError, read_events, read_flow, read_lookup, read_rain, read_storms
from cn_gis.readers.soils.soil_key import read_soil_key

LABELS = st.text("abcXYZéß019 ,;\"'#|/.", min_size=1, max_size=8).map(str.strip)
LABELS = LABELS.filter(lambda label: label not in ("", "#"))  # a lone # starts a comment
DAYS = st.dates(datetime.date(1901, 1, 1), datetime.date(2099, 12, 31))
HUNDREDTHS = st.integers(1, 10_000).map(lambda n: n / 100)
DIALECTS = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ";", "\t", "|", "xlsx"]),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "case": st.sampled_from([str, str.upper, str.title]),
        "dates": st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d %b %Y", "%d/%m/%Y", "%m/%d/%Y"]),
        "above": st.sampled_from([[], [["Rain depth by date"], []], [["Made", "2024-01-31"]]]),
        "blank_rows": st.booleans(),
        "order": st.randoms(use_true_random=False),
    }
)


def read_back(reader, header, rows, dialect, **options):
    order = dialect["order"].sample(range(len(header)), len(header))
    grid = list(dialect["above"])
    for row in [[dialect["case"](title) for title in header], *rows]:
        grid += [[row[n] for n in order], *[[]] * dialect["blank_rows"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes((as_xlsx if dialect["separator"] == "xlsx" else as_text)(grid, dialect))
        return reader(path, **options)


def as_xlsx(grid, dialect):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d/m/yy", "in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(grid):
            sheet.write_row(number, 0, row)
    return content.getvalue()


def as_text(grid, dialect):
    def spelt(cell):
        if isinstance(cell, float):
            return str(cell).replace(".", dialect["decimal"])
        return cell.strftime(dialect["dates"]) if isinstance(cell, datetime.date) else cell

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=dialect["separator"],
        lineterminator=dialect["line_end"],
        quoting=dialect["quoting"],
    ).writerows([spelt(cell) for cell in row] for row in grid)
    # A few bytes do not tell one code page from another, so only lone accents are sent that way.
    clustered = any(
        len(run) > 2 for run in "".join(c if c > "~" else " " for c in text.getvalue()).split()
    )
    return text.getvalue().encode("utf-8" if clustered else dialect["encoding"])


def date_format(dialect):
    return dialect["dates"] if "/" in dialect["dates"] else None


@settings(max_examples=120)
@given(st.dictionaries(LABELS, st.tuples(DAYS, HUNDREDTHS), min_size=1, max_size=5), DIALECTS)
def test_storms(storms, dialect):
    rows = [[label, *rest] for label, rest in storms.items()]
    header = ["storm", "date", "depth (mm)"]
    read = read_back(read_storms, header, rows, dialect, date_format=date_format(dialect))
    assert read.assign(date=read.date.dt.date).to_numpy().tolist() == rows


@settings(max_examples=60)
@given(st.dictionaries(st.integers(0, 20), HUNDREDTHS, min_size=1), DAYS, DIALECTS)
def test_rain(depths, first, dialect):
    record = {first + datetime.timedelta(n): depth for n, depth in depths.items()}
    rows = [[day, depth, "Mill"] for day, depth in record.items()]
    header = ["date", "rain_mm", "station"]
    read = read_back(read_rain, header, rows, dialect, date_format=date_format(dialect))
    assert {day.date(): depth for day, depth in read.dropna().items()} == record
    assert len(read) == max(depths) - min(depths) + 1


@settings(max_examples=60)
@given(st.lists(st.tuples(LABELS, *[HUNDREDTHS] * 3), min_size=1, max_size=5), DIALECTS)
def test_lookups(covers, dialect):
    rows = [[str(code), *cover, 98.0] for code, cover in enumerate(covers)]
    read = read_back(read_lookup, ["code", "name", "a", "b", "c", "d"], rows, dialect)
    assert read.table().to_numpy().tolist() == rows


SAMPLES = [
    (read_storms, b"storm,date,depth_mm,amc,season,id\na,13/01/2021,1.5,I,growing,7\n,,2,,,\n"),
    (read_events, b"start;end;P_in;Q_in\n3 Jan 2021;2021-01-04 23:00;1,5;0,25\n"),
    (
        read_rain,
        b"station,year,month,day,rain_mm,flag\n1,2021,1,2,T,\n1,2021,1,3,4,A\n1,2021,1,4,4,",
    ),
    (read_rain, b"date\ttime\train (in)\n20210102\t00:00\t1\n20210102\t12:00\t-99\n44200\t0\t1\n"),
    (read_rain, b"Station a\n2021001002.5\n2021002-99.0\n"),
    (read_flow, b"# note\ndate flow_cfs\n2021-01-02 5\n2021-01-03 Ice\n"),
    (read_lookup, b"code,name,A,B,C,D,impervious_pct\n41,x,36,60,73,79,0\n11,y,,,,100,\n"),
    (read_lookup, b"lc,hsg,hc,cn\n41,1,fair,36\n41,1,poor,45\n"),
    (read_lookup, b"grid_code,cn\n21_A,52\n21_,84\n"),
    (lambda path: read_soil_key(table=path), b"mukey,comppct_r,hydgrp\n1,60,A\n1,40,B/D\n"),
    (read_storms, as_xlsx([["date", "depth_mm"], [datetime.date(2021, 1, 2), 1.5]], None)),
]
SCRAPS = [
    *(bytes([byte]) for byte in b"\"',;\t\n\r #.-/:()%_0\x00\xff\xe9"),
    *(b"\xff\xfe", b"1e999", b"9" * 30, b"nan", b"date", b"time", b"24:00", b"mm", b"cn", b"Total"),
    *(text.encode() for text in "²٣１"),
]


def test_damaged_files_raise_only_input_errors(tmp_path, rounds=1500):
    dice, path, refused = random.Random(55), tmp_path / "table", 0
    for _ in range(rounds):
        reader, sample = dice.choice(SAMPLES)
        content = bytearray(sample)
        for _ in range(dice.randint(1, 4)):
            at = dice.randrange(len(content) + 1)
            content[at : at + dice.choice((0, 0, 1, 2, 9))] = dice.choice([b"", *SCRAPS])
        path.write_bytes(content)
        try:
            reader(path)
        except InputError:
            refused += 1
    assert 0 < refused < rounds
