"""Tables in databases, archives and named sheets, and what is said of files that are none."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest

from cn_gis import read_lookup, read_rain, read_storms
from tests.builders import raster

WOODS = pd.DataFrame({"code": [41], "name": "Woods", "A": 30, "B": 55, "C": 70, "D": 77})
NOTES = pd.DataFrame({"topic": ["none"]})


def woods(source):
    cover = read_lookup(str(source)).covers["41"]
    return cover.name, cover.cn["B"]


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"folder/{file.relative_to(path.parent)}")
    return path


@pytest.mark.filterwarnings("ignore:Field .* of type Integer64")
@pytest.mark.parametrize("suffix, driver", [("gpkg", "GPKG"), ("gdb", "OpenFileGDB")])
def test_a_database_gives_the_table_that_fits_or_is_named(tmp_path, refusal, suffix, driver):
    path = tmp_path / f"site.{suffix}"
    for title, frame in (("notes", NOTES), ("today", WOODS)):
        pyogrio.write_dataframe(frame, path, layer=title, driver=driver, append=path.exists())
    assert woods(path) == ("Woods", 55)
    assert (
        woods(zipped(tmp_path / "a.zip", *(path.glob("*") if path.is_dir() else [path])))[1] == 55
    )
    assert "It holds: notes, today" in refusal(read_storms, path)
    pyogrio.write_dataframe(WOODS.assign(B=60), path, layer="later", driver=driver, append=True)
    assert f"{path}#today" in refusal(woods, path)
    assert woods(f"{path}#Later") == ("Woods", 60)
    assert "name one of: notes, today, later" in refusal(woods, f"{path}#soon")


def test_a_code_that_is_the_tables_key(tmp_path):
    pyogrio.write_dataframe(WOODS, tmp_path / "a.gpkg", layer_options={"FID": "code"})
    assert woods(tmp_path / "a.gpkg") == ("Woods", 55)


def test_an_exclamation_mark_in_the_folder(tmp_path):
    (tmp_path / "a").mkdir()
    pyogrio.write_dataframe(WOODS, tmp_path / "a/b.gpkg")
    assert woods((tmp_path / "a").rename(tmp_path / "!a") / "b.gpkg") == ("Woods", 55)


def test_dbase_in_a_stated_a_guessed_and_a_named_encoding(tmp_path, warned):
    path = tmp_path / "lookup.dbf"
    frame = WOODS.assign(name="Лес")
    pyogrio.write_dataframe(frame, path, driver="ESRI Shapefile", encoding="cp1251")
    assert woods(path) == woods(zipped(tmp_path / "a.zip", *tmp_path.glob("look*"))) == ("Лес", 55)
    path.with_suffix(".cpg").unlink()
    assert woods(f"{path}#cp1251")[0] == "Лес" and not warned
    assert woods(path)[0] == "Лес" and "read as cp1251" in warned[0]


def test_a_sheet_by_name(tmp_path, warned, refusal):
    path = tmp_path / "book #2.xlsx"
    with pd.ExcelWriter(path) as book:
        WOODS.to_excel(book, sheet_name="Today")
        WOODS.assign(B=60).to_excel(book, sheet_name="Plan #1")
    assert woods(f"{path}#plan #1")[1] == 60 and not warned
    assert woods(path)[1] == 55 and warned[0].endswith(f"{path}#Plan #1.")
    assert "Today, Plan #1" in refusal(woods, f"{path}#Plan")


def test_archives(file, tmp_path, refusal):
    one = file("date,rain_mm\n2020-01-01,4\n", "one.txt")
    two = file("date,rain_mm\n2020-01-01,5\n", "two.csv")
    about = file("Read me.\n", "about.txt")
    assert read_rain(zipped(tmp_path / "a.zip", about, one)).tolist() == [4]
    both = zipped(tmp_path / "b.zip", one, two)
    assert f"{both}#folder/one.txt" in refusal(read_rain, both)
    assert read_rain(f"{both}#two.csv#cp1251").tolist() == [5]
    assert read_rain(file(gzip.compress(one.read_bytes()), "one.gz")).tolist() == [4]


@pytest.mark.parametrize(
    "encoding, names",
    [
        ("cp1251", ["Лес", "Луг"]),
        ("cp1251", ["Поле", "Вода"]),
        ("cp1251", ["ПАШНЯ"]),
        ("gbk", ["林地", "耕地"]),
        ("gbk", ["草地", "水"]),
        ("cp949", ["활엽수림", "주거지역"]),
        ("cp932", ["森林", "水田"]),
        ("cp1252", ["Forêt", "Pré à foin"]),
    ],
)
def test_short_names_in_a_code_page(file, warned, encoding, names):
    path = file("storm,depth_mm\n" + "".join(f"{n},5\n" for n in names), encoding=encoding)
    assert read_storms(f"{path}#{encoding}").storm.tolist() == names and not warned
    assert read_storms(path).storm.tolist() == names
    assert f"{path}#" in warned[0]


def test_a_wrong_encoding_is_refused(file, refusal):
    path = file("storm,depth_mm\nЛес,5\n", encoding="cp1251")
    assert "not utf-8 text" in refusal(read_storms, f"{path}#utf-8")
    assert "must be its encoding" in refusal(read_storms, f"{path}#Sheet1")


def test_bytes_are_never_quoted(file, tmp_path, refusal):
    assert "is a raster" in refusal(read_rain, raster(tmp_path / "rain.tif", np.zeros((40, 40))))
    assert "web page" in refusal(read_rain, file("<html><table><tr><td>date", "rain.xls"))
    for content in (b"ab\0\0\0\0" * 99, np.random.default_rng(1).bytes(2000), b"PK\3\4\x9c\x81"):
        message = refusal(read_rain, file(content))
        assert message.isascii() and "\\x" not in message


def test_a_message_names_what_is_known_and_what_is_missing(file, refusal):
    message = refusal(read_storms, file("storm,date,amount\nx,2020-01-01,5\n"))
    assert "of which 'storm', 'date' is known, and depth_mm is missing" in message
    assert "date is missing" in refusal(read_rain, file("when;rain_mm\n2020-01-01;5\n"))
    for text in ("41,30,55,70,77\n42,36,60,73,79\n", "Some title\n41 Woods 30 55 70 77\n"):
        assert "has no header. " in refusal(read_lookup, file(text))
