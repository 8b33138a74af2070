import pytest

from cn_gis.readers.tables.measures import parse_measure
from cn_gis.readers.tables.names import parse_name


@pytest.mark.parametrize(
    ("mm", "spellings"),
    [
        (1, ["mm", "MM", "mm/day", "mm d-1", "mm day^-1", "kg m-2", "kg/m²", "kg m**-2"]),
        (25.4, ["in", "inch", "Inches", "in/day"]),
        (10, ["cm"]),
        (1000, ["m"]),
        (0.1, ["0.1mm", "0,1 mm", "tenths", "tenths of mm", "1/10 mm"]),
        (0.254, ["0.01 in", "hundredths of an inch"]),
        (0.0254, ["0.001in", "1/1000 inch"]),
        (24, ["mm/h", "mm hr-1"]),
        (8, ["mm/3hr"]),
        (86_400, ["kg m-2 s-1"]),
        (None, ["", "K", "mm/month", "10 mm", "ind"]),
    ],
)
def test_spellings(mm, spellings):
    in_a_day = [unit and unit.mm_in(86_400) for unit in map(parse_measure, spellings)]
    assert in_a_day == pytest.approx([mm] * len(spellings))


@pytest.mark.parametrize(
    ("title", "key", "sizes"),
    [
        ("P (in)", "p", [25.4]),
        ("depth_in", "depth", [25.4]),
        ("Rain in mm", "rain", [1]),
        ("Précipitation [0,1 mm]", "precipitation", [0.1]),
        ("rain_tenths_mm", "rain", [0.1]),
        ("Débit (m³/s)", "debit", [1]),
        ("rain", "rain", []),
        ("rain_m", "rainm", []),
    ],
)
def test_titles(title, key, sizes):
    name = parse_name(title)
    assert (name.key, [unit.size for unit in name.measures]) == (key, sizes)
