import numpy as np
import pandas as pd
import pytest

from cn_gis.readers.tables.codes import class_code


@pytest.mark.parametrize(
    "value", [41, 41.0, "41", " 41.0 ", "041", np.uint8(41), np.float32(41), b"41", "４１"]
)
def test_one_code_however_it_is_stored(value):
    assert class_code(value) == "41"


@pytest.mark.parametrize("value", [None, np.nan, pd.NA, pd.NaT, "", "  ", np.ma.masked])
def test_no_code(value):
    assert class_code(value) is None


@pytest.mark.parametrize(
    ("value", "key"),
    [
        (" Forêt ", "forêt"),
        ("Fore\u0302t", "forêt"),
        ("NA", "na"),
        ("1e3", "1e3"),
        (100, "100"),
        ("100.0", "100"),
        (-0.0, "0"),
        (-9999.0, "-9999"),
        ("41.50", "41.5"),
        (2**62 + 1, "4611686018427387905"),
        ("4611686018427387905", "4611686018427387905"),
    ],
)
def test_keys(value, key):
    assert class_code(value) == key
