"""Tiles: their seams, the sea between them, and the ones that are missing."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import cn_gis
from cn_gis.services import copernicus
from cn_gis.services.client import Client
from cn_gis.services.outline import read_outline
from cn_gis.services.tiles import corner_name, is_land
from tests.services.mirror import SAO_TOME
from tests.services.stand_ins import NOT_FOUND, Reply, tiff


@pytest.fixture
def dem(outline, tmp_path):
    """dem(box) gives the longitude, latitude and height of each cell that is fetched."""

    def fetch(box):
        copernicus.get_dem(Client(), read_outline(outline(box)), tmp_path / "dem.tif")
        with rasterio.open(tmp_path / "dem.tif") as file:
            row, col = np.indices(file.shape) + 0.5
            t = file.transform
            assert file.units == ("m",)
            return t.c + t.a * col, t.f + t.e * row, file.read(1)

    return fetch


@pytest.mark.slow
@settings(max_examples=4, suppress_health_check=list(HealthCheck))
@given(reach=st.tuples(*[st.floats(0.0001, 0.01)] * 4), block=st.integers(30, 90))
def test_four_real_tiles_join_cell_for_cell(reach, block, dem, mirror, monkeypatch):
    monkeypatch.setattr("cn_gis.services.mosaic.BLOCK", block)
    lon, lat, heights = dem(np.add([-118, 34, -118, 34], np.multiply(reach, [-1, -1, 1, 1])))
    expected = np.full(heights.shape, np.nan)
    for path in mirror.stand_ins.recorded.glob("copernicus_dem/N3*.tif"):
        with rasterio.open(path) as clip:
            left, bottom, right, top = clip.bounds
            within = (left < lon) & (lon < right) & (bottom < lat) & (lat < top)
            expected[within] = clip.read(1)[
                rasterio.transform.rowcol(clip.transform, lon[within], lat[within])
            ]
    fetched = heights != -9999  # a block in a rounded corner of the margin is not
    assert fetched.mean() > 0.95 and (heights == expected)[fetched].all()


def test_the_wide_columns_of_alaska_are_kept(dem, mirror):
    lon, lat, heights = dem((-147.72, 64.78, -147.68, 64.82))
    assert lon[0, 1] - lon[0, 0] == pytest.approx(2 / 3600)
    with rasterio.open(mirror.stand_ins.recorded / "copernicus_dem/N64_W148_clip.tif") as clip:
        assert heights[5, 7] == next(clip.sample([(lon[5, 7], lat[5, 7])]))[0]


def test_a_plane_stays_one_where_the_columns_widen(dem, mirror):
    for south, across in ((49, 1 / 360), (50, 1.5 / 360)):
        lon, lat = np.meshgrid(np.arange(round(1 / across)) * across, 1 - np.arange(360) / 360)
        transform = Affine(across, 0, 10 - across / 2, 0, -1 / 360, south + 1 + 1 / 720)
        plane = (1000 * lon + 300 * (lat + south - 50)).astype("float32")
        mirror.stand_ins.files[f"N{south}_00_E010_00_DEM.tif"] = tiff(plane, transform)
    lon, lat, heights = dem((10.4, 49.95, 10.5, 50.05))
    assert lon[0, 1] - lon[0, 0] == pytest.approx(1 / 360)
    assert heights == pytest.approx(1000 * (lon - 10) + 300 * (lat - 50), abs=1e-3)


def test_the_sea_lies_at_0_m(dem):
    lon, _, heights = dem((6.9, 0.4, 7.1, 0.5))
    assert (heights == np.where(lon < 7 - 1e-6, 100, 0)).all()


def test_land_that_is_withheld_at_30_m_is_not_taken_for_sea(dem):
    with pytest.warns(cn_gis.CNWarning, match="cells of 90 m"):
        *_, heights = dem((42.9, 40.4, 43.1, 40.5))
    assert (heights == 100).all()


@pytest.mark.parametrize("status", [403, 404])
def test_a_missing_tile_is_not_open_sea(status, mirror, outline, tmp_path):
    def refusing(name):
        absent = Reply(b"", status)
        return lambda request, reply: absent if name in request.path or reply == NOT_FOUND else None

    mirror.tamper = refusing("N00E006")
    with pytest.raises(cn_gis.ServiceError, match=r"it lists \S+N00E006"):
        cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "data")
    mirror.tamper = refusing("N00_00_E006")
    with pytest.raises(cn_gis.ServiceError, match=r"it lists \S+N00_00_E006"):
        cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "data", with_="dem")
    with pytest.raises(cn_gis.InputError, match="open sea"):
        cn_gis.fetch(outline((-30, 10, -29.9, 10.1)), out=tmp_path / "data")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("product", "side", "file"),
    [("worldcover", 3, "worldcover/tiles.txt"), ("glo30", 1, "copernicus_dem/tiles.txt")],
)
def test_land_is_where_the_providers_have_tiles(shared, product, side, file):
    names = set((shared / "services/recorded" / file).read_text().replace("_", "").split())
    for west, south in (
        np.random.default_rng(1).integers((-180, -90), (180, 90), (1000, 2)).tolist()
    ):
        corner = west - west % side, south - south % side
        assert is_land(product, *corner) == ("".join(corner_name(*corner)) in names)


def test_a_tile_that_falls_short_of_the_outline_is_an_error(dem):
    with pytest.raises(cn_gis.ServiceError, match="does not cover the outline"):
        dem((-118.2, 34.01, -118.01, 34.02))  # its clip starts at 118.053° W


@pytest.mark.slow
def test_only_the_blocks_near_scattered_outlines_are_asked(mirror, outline, tmp_path):
    site = outline((-100.01, 40, -100, 40.01), (-98.01, 41.5, -98, 41.51))
    cn_gis.fetch(site, out=tmp_path / "data")
    assert sum("bbox" in request.query for request in mirror.requests) == 2
    table = cn_gis.read_basin(tmp_path / "data", missing_soil="D").table()
    assert table["coverage"].tolist() == pytest.approx([1, 1])
