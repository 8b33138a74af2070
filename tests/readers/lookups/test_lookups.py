import pandas as pd
import pytest

from cn_gis import InputError, read_lookup

WOODS = {"A": 36, "B": 60, "C": 73, "D": 79}


def long(header, row):
    lines = (row.format(g=g, n=n, cn=cn) for n, (g, cn) in enumerate(WOODS.items(), 1))
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{first},A,B,C,D\n41,36,60,73,79"
            for first in ("code", "Land use", "VALUE", "gridcode", "Classe", "")
        ),
        "Occupation;Libellé;a;b;c;d\n41;Forêt;36,0;60;73;79",
        "Typ,name,A,B,C,D\n41,Wald,36,60,73,79",
        "description,lucode,Kc_1,usle_c,CN_A,CN_B,CN_C,CN_D\nwood,41.0,1,0.1,36,60,73,79",
        "OBJECTID,LUValue,Description,A,B,C,D\n1,41,wood,36,60,73,79",
        "code,HSG D,HSG C,HSG B,HSG A,BD\n41,79,73,60,36,1.4",
        "LU_code\tCN_1\tCN_2\tCN_3\tCN_4\tRZ_1\n41\t36\t60\t73\t79\t2",
        "TYPES\t1\n#\tRecharge\t\t\t\tCurve number\n"
        "# LU code\tA\tB\tC\tD\tA\tB\tC\tD\n41\t4\t3\t2\t1\t36\t60\t73\t79",
        "cntable.lum: written by hand\nname  cn_a cn_b cn_c cn_d description treat cond_cov\n"
        "41  36.00000 60.00000 73.00000 79.00000 Woods ---- Fair\n"
        "farm 59.00000 74.00000 82.00000 86.00000 Farm_steads ----",
        "code,A,B,C,D\n41,36,60,73,79\n41.0,36,60,73,79",
        long("grid_code,cn", "41_{g},{cn}"),
        long("lc,hsg,hc,cn", "41,{n},fair,{cn}"),
        long("landuse,soil_group,CN", "41,{g},{cn}"),
    ],
)
def test_layouts(file, warned, text):
    assert read_lookup(file(text)).covers["41"].cn == WOODS
    assert not warned


def test_no_soil_and_dual_groups(file):
    lookup = read_lookup(file("grid_code,cn\n21_A,52\n21_,84\n21_A/D,70\nrow_crop_B,78"))
    assert lookup.covers["21"].cn == {"A": 52, "": 84, "A/D": 70}
    assert lookup.covers["row_crop"].cn == {"B": 78}
    assert read_lookup(lookup.table()).covers == lookup.covers


def test_optional_columns_and_blanks(file):
    text = (
        "Code,Name,A,B,C,D,API class,Impervious (%),Management\n"
        "Corn,Maize,67,78,85,89,Row crops,0,Conservation Corn\nWATR,,,,,92,,,\nU,,,,,87,fixed,38%,"
    )
    lookup = read_lookup(file(text))
    corn, water, urban = (lookup.covers[key] for key in ("corn", "watr", "u"))
    assert (corn.code, corn.name, corn.api_class) == ("Corn", "Maize", "row_crops")
    assert (corn.impervious_pct, corn.management) == (0, "conservation_corn")
    assert (water.cn, water.api_class, water.impervious_pct) == ({"D": 92}, None, None)
    assert urban.impervious_pct == 38
    assert read_lookup(lookup.table()).covers == lookup.covers
    assert read_lookup(lookup) is lookup


def test_condition_chooses_among_rows(file, warned, refusal):
    path = file("lc,hsg,hc,cn\n41,1,poor,45\n41,1,Fair,36\n41,11,fair,79\n41,14,fair,80\n11,1,,100")
    poor = read_lookup(path, condition="poor")
    assert (poor.covers["41"].cn, poor.covers["11"].cn) == ({"A": 45}, {"A": 100})
    assert poor.condition == "poor" and not warned
    assert read_lookup(path).covers["41"].cn == {"A": 36, "A/D": 79, "D": 80}
    assert "--condition" in warned[0]
    assert "no row in good condition" in refusal(read_lookup, path, condition="good")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("code,A,B,C,D\n41,36,60,73,79", {"condition": "good"}, "no effect"),
        ("code,A,B,C,D\n41,79,73,60,36", {}, "falls from soil group A to D for the land use 41"),
        ("class,value,A,B,C,D\n1,41,36,60,73,79", {}, "taken from the column 'value'"),
    ],
)
def test_warnings(file, warned, text, options, expected):
    assert "41" in read_lookup(file(text), **options).covers
    assert expected in warned[0]


def test_one_column_for_all_groups(warned):
    lookup = read_lookup(pd.DataFrame({"code": [41], "CN": [70], "C": [0.3]}))
    assert lookup.covers["41"].cn == dict.fromkeys("ABCD", 70)
    assert "soil groups have no effect" in warned[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lucode,CN_A,CN_B,CN_C,CN_D\n1,36,60,73,79\n2,0,60,73,79", "row 3: the column 'CN_A'"),
        ("code,A,B,C,D\n41,36,60,73,101", "row 2: the column 'D' holds '101'"),
        ("code,A,B,C,D\n41,36,60,73,79\n41.0,36,61,73,79", "rows 2, 3"),
        ("grid_code,cn\n21_A,52\n21_A,53", "rows 2, 3"),
        ("grid_code,cn\n21_A,52\n21_B,68\n21_E,90", "row 4"),
        ("code,A,B,C,D\n,36,60,73,79", "needs its code"),
        ("code,A,B,C,D\n41,0.3,0.4,0.5,0.6", "no value above 1"),
        ("code,A,B,C,D,A\n41,36,60,73,79,4", "2 columns for soil group A"),
        ("code,A,B,C,D,api_class\n41,36,60,73,79,jungle", "'jungle'"),
        ("code,A,B,C,D,impervious_pct\n22,61,75,83,87,0.38", "Write 38"),
        ("code,description\n41,woods", "A, B, C and D"),
    ],
)
def test_refusals(file, refusal, text, expected):
    assert expected in refusal(read_lookup, file(text))


def test_problems_come_together(file):
    with pytest.raises(InputError) as caught:
        read_lookup(file("code,A,B,C,D,api_class\n41,0,x,73,79,jungle"))
    assert len(caught.value.problems) == 3


def test_an_unknown_name_or_condition(refusal):
    assert "nlcd, worldcover, corine, tr55" in refusal(read_lookup, "modis")
    assert "poor, fair, good" in refusal(read_lookup, "nlcd", condition="wet")
