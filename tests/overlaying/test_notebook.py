"""Results as Python's own objects: pictures, DataArrays and layers."""

import geopandas as gpd
import numpy as np
import pytest
from affine import Affine
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import cn_gis
from tests.builders import LOOKUP, X, Y, raster, read, scs


@pytest.fixture
def results(square, tmp_path):
    basin = cn_gis.overlay(**square, id_field="name")
    paved = raster(tmp_path / "paved.tif", [[98, 82], [41, 82]])
    return [
        (basin, {}),
        (basin.simulate([25, 75]), {"storm": "75mm"}),
        (cn_gis.compare(basin, paved, 75), {"storm": "75mm"}),
        (cn_gis.green_ampt(basin, sand=40), {}),
    ]


def test_to_xarray_is_the_raster_that_is_written(results, tmp_path):
    for i, (result, which) in enumerate(results):
        array = result.to_xarray(**which)
        np.testing.assert_array_equal(
            array, read(result.write_raster(tmp_path / f"{i}.tif", **which))
        )
        assert array.rio.crs == "EPSG:5070"
        assert (array.x.values - X).tolist() == [50, 150] == (array.y.values - Y).tolist()[::-1]


def test_each_result_draws_on_the_axes_given_and_has_a_short_view(results):
    for result, which in results:
        axes = Figure().subplots()
        assert result.plot(axes, **which) is axes
        assert np.nanmax(axes.images[0].get_array()) == pytest.approx(
            result.to_xarray(**which).max()
        )
        assert [text.get_text() for text in axes.texts] == ["all"]
        assert "<td>all</td>" in result._repr_html_()


@pytest.mark.parametrize("turn", [0, 30])
def test_a_cell_is_drawn_at_its_place_on_the_map(tmp_path, turn):
    grid = Affine.translation(X, Y) @ Affine.rotation(turn) @ Affine.scale(100, -100)
    land = raster(tmp_path / "land.tif", [[41, 41], [41, 11]], transform=grid)
    soil = raster(tmp_path / "soil.tif", [[1, 1], [1, 1]], transform=grid)
    canvas = FigureCanvasAgg(Figure())
    axes = cn_gis.overlay(land, soil, lookup=LOOKUP).plot(canvas.figure.subplots())
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    for cell, colour in (((1.5, 1.5), "#440154"), ((0.5, 1.5), "#fde725")):  # CN 100 and 30
        x, y = axes.transData.transform(grid @ cell).astype(int)
        assert pixels[y, x] == pytest.approx(to_rgb(colour), abs=0.01)


def test_runoff_is_mapped_by_subcatchment(results, tmp_path):
    with cn_gis.Results(tmp_path / "out", units="us") as folder:
        results[1][0].write_results(folder)
    layer = gpd.read_file(tmp_path / "out/runoff.gpkg").set_index("id")
    for depth in (25, 75):
        inches = np.mean([scs(depth, cn) for cn in (30, 67, 55, 78)]) / 25.4
        assert layer.loc["all", f"runoff_{depth}mm_in"] == pytest.approx(inches)
