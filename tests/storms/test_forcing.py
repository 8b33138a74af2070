import pandas as pd
import pytest

from cn_gis.errors import collect_warnings
from cn_gis.storms.forcing import storm_table


@pytest.mark.parametrize("storms", [[50, 2032], pd.DataFrame({"depth_in": [3, 80]})])
def test_a_depth_beyond_any_days_is_named(storms):
    with collect_warnings() as warned:
        storm_table([1825])
        assert not warned
        storm_table(storms)
    assert "2032 mm of rain, more than the 1825 mm" in warned[0]
