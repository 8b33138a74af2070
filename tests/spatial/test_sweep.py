"""The coverage kernel against shapely's own intersection areas."""

import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st

from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.coverage.sweep import sweep
from cn_gis.spatial.grid import Grid
from tests.builders import blob

CELLS = Grid(1, 1, Affine.identity(), None)
EVEN = np.arange(7.0)


def covered(layers, xs=EVEN, ys=EVEN):
    """Areas by cell for each (zone, winner of layer 1 or -1)."""
    shapes = np.array([shape for layer in layers for shape in layer], dtype=object)
    numbers = np.concatenate([np.full(len(layer), i) for i, layer in enumerate(layers)])
    codes = np.concatenate(
        [(np.arange(len(layer)) + i) * 4 * 1000**i for i, layer in enumerate(layers)]
    )
    rings = Rings.of(shapes, CELLS).near((xs[0], ys[0], xs[-1], ys[-1]))
    runs = sweep(rings, numbers, codes, xs, ys, 0.0, nested=True)
    found = {}
    for (row, first, end, state, nest), share in zip(runs.cells, runs.share, strict=True):
        for zone in (state, *(runs.nests.members(nest) if nest else ())):
            cells = found.setdefault(
                (zone // 4 % 1000, state // 4000 - 1), np.zeros((len(ys) - 1, len(xs) - 1))
            )
            cells[row, first:end] += share * np.diff(xs)[first:end] * (ys[row + 1] - ys[row])
    return found


def by_shapely(shape, xs=EVEN, ys=EVEN):
    cells = shapely.box(xs[None, :-1], ys[:-1, None], xs[None, 1:], ys[1:, None])
    return shapely.area(shapely.intersection(cells, shape))


def check(shape, xs=EVEN, ys=EVEN):
    found = covered([[shape]], xs, ys).get((0, -1), 0.0)
    assert np.abs(found - by_shapely(shape, xs, ys)).max() < 1e-9


def valid(points):
    return shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)


def rings_of(coordinate):
    return st.lists(st.tuples(coordinate, coordinate), min_size=3, max_size=9).map(valid)


anywhere = rings_of(st.integers(-3000, 9000).map(lambda n: n / 997))
on_borders = rings_of(st.integers(-4, 16).map(lambda n: n / 2))


@settings(max_examples=300)
@given(anywhere | on_borders)
def test_any_polygon(shape):
    check(shape)


@given(anywhere | on_borders)
def test_holes(hole):
    check(shapely.box(-1, 0.5, 5.5, 6).difference(hole))


@given(st.floats(-1, 7), st.floats(-1, 7), st.floats(1e-8, 1e-3), st.booleans())
def test_slivers(start, end, width, upright):
    points = np.array([(-1, start), (7, end), (7, end + width)])
    check(shapely.Polygon(points[:, ::-1] if upright else points))


@given(anywhere)
def test_uneven_cells(shape):
    check(shape, np.array([0, 0.01, 1, 1.7, 4, 6.0]), np.array([0.3, 2, 2.001, 5.0]))


@pytest.mark.parametrize("bounds", [(-9, -9, -1, 3), (7, 0, 9, 3), (-3, 0, 0, 6), (-9, -9, 20, 20)])
def test_polygons_off_or_around_the_grid(bounds):
    check(shapely.box(*bounds))


@settings(max_examples=150)
@given(st.lists(on_borders, min_size=4, max_size=4) | st.lists(anywhere, min_size=4, max_size=4))
def test_zones_count_by_themselves_and_the_later_polygon_wins(shapes):
    zones, (earlier, later) = shapes[:2], shapes[2:]
    found = covered([zones, [earlier, later]])
    for i, zone in enumerate(zones):
        whole, in_later, in_earlier = (by_shapely(s) for s in (zone, zone & later, zone & earlier))
        in_earlier -= by_shapely(shapely.buffer(zone & earlier, 0) & later)
        for winner, expected in (
            (1, in_later),
            (0, in_earlier),
            (-1, whole - in_later - in_earlier),
        ):
            assert np.abs(found.get((i, winner), 0.0) - expected).max() < 1e-9


def test_hundreds_of_polygons_in_one_cell():
    rng = np.random.default_rng(0)
    zones = [blob(rng, *rng.uniform(0.1, 0.9, 2), 0.02) for _ in range(400)]
    found = covered([zones])
    assert [found[i, -1].sum() for i in range(400)] == pytest.approx(shapely.area(zones), abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_borders_that_several_polygons_share_either_way_round(seed):
    sites = shapely.multipoints(np.random.default_rng(seed).uniform(0, 6, (12, 2)))
    cells = shapely.segmentize(shapely.get_parts(shapely.voronoi_polygons(sites)), 0.7)
    zones = [*cells, *shapely.reverse(cells[:4]), cells[0]]
    found = covered([zones, cells[::2]])
    for i, zone in enumerate(zones):
        for j, soil in enumerate(cells[::2]):
            assert np.abs(found.get((i, j), 0.0) - by_shapely(zone & soil)).max() < 1e-9
        whole = sum(areas for (which, _), areas in found.items() if which == i)
        assert np.abs(whole - by_shapely(zone)).max() < 1e-9


def test_a_few_long_edges_may_give_many_runs():
    strips = [shapely.box(-1, y, 999, y + 0.004) for y in np.arange(0, 1, 0.005)]
    found = covered([strips], np.arange(500.0), np.arange(2.0))
    assert [found[i, -1].sum() for i in range(200)] == pytest.approx([499 * 0.004] * 200)
