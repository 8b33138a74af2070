import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest

import cn_gis
from tests.builders import SAMPLE, read


def test_it_has_the_area_and_shares_of_st_esprit():
    layers = [SAMPLE / name for name in ("landuse.tif", "soil.gpkg", "subcatchments.gpkg")]
    basin = cn_gis.overlay(*layers, lookup=SAMPLE / "lookup.csv")
    areas = basin.breakdown().groupby("name").area_km2.sum()
    assert areas.sum() == pytest.approx(26.1, abs=0.05) and areas.pop("Lake") > 0.1
    shares = {
        "Residential": 0.144,
        "Pasture": 0.248,
        "Small grain": 0.148,
        "Row crops": 0.24,
        "Forest": 0.22,
    }
    assert (areas / areas.sum()).to_dict() == pytest.approx(shares, abs=0.001)
    assert "C/D" in set(gpd.read_file(layers[1]).hydgrp) and basin.warnings == []


def test_its_record_gives_the_papers_api(shared):
    paper = cn_gis.read_storms(shared / "reference/st_esprit_events.csv")
    storms, rain = cn_gis.read_storms(SAMPLE / "storms.csv"), cn_gis.read_rain(SAMPLE / "rain.csv")
    assert storms[["date", "depth_mm", "api_mm"]].equals(paper[["date", "depth_mm", "api_mm"]])
    index = cn_gis.antecedent_index(rain)[rain.index.get_indexer(paper.date)]
    assert index == pytest.approx(paper.api_mm.to_numpy(), abs=0.2)


@pytest.mark.slow
def test_the_script_makes_it_again(tmp_path):
    subprocess.run([sys.executable, SAMPLE / "make_sample.py", tmp_path], check=True)
    for name in (*(table.name for table in SAMPLE.glob("*.csv")), "swmm.inp"):
        assert (tmp_path / name).read_text() == (SAMPLE / name).read_text()
    np.testing.assert_array_equal(read(tmp_path / "landuse.tif"), read(SAMPLE / "landuse.tif"))
