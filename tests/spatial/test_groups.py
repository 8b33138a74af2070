import numpy as np
import pytest

from cn_gis.spatial.groups import group_rows


@pytest.mark.parametrize(
    "rows, width, kinds", [(1, 1, 1), (500, 3, 4), (900, 6, 9999), (900, 9, 9999)]
)
def test_groups_are_the_distinct_rows_in_order(rows, width, kinds):
    rng = np.random.default_rng(width)
    table = rng.integers(-1, kinds, (rows, width))[rng.integers(0, rows, 2 * rows)] / 4
    distinct, expected = np.unique(table, axis=0, return_inverse=True)
    group, example = group_rows(list(table.T))
    np.testing.assert_array_equal(group, expected.ravel())
    np.testing.assert_array_equal(table[example], distinct)
