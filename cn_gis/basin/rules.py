"""Which of an overlay's options can go together."""

from __future__ import annotations

import math
from types import SimpleNamespace

from cn_gis.errors import Problems, check_choice
from cn_gis.measures import LENGTH_M
from cn_gis.options.layers import OVERLAY


def check_options(options: SimpleNamespace, problems: Problems) -> None:
    for option in OVERLAY:
        value = getattr(options, option.name)
        # Their readers judge these two.
        judged = option.name in ("condition", "soil_codes")
        if option.kind == "choice" and not judged and value != option.default:
            with problems.gather():
                choices = LENGTH_M if option.name == "dem_unit" else option.values
                check_choice(f"--{option.flag}", value, choices)
    given = [options.landuse is not None, options.soil is not None, options.lookup is not None]
    rules = {
        "Give --landuse and --soil, or else --cn-raster.": (
            options.cn_raster is None and not all(given[:2])
        ),
        "Give --lookup: nlcd, worldcover, corine, tr55 or a file of code,A,B,C,D.": (
            options.cn_raster is None and options.lookup is None
        ),
        "--cn-raster takes the place of --landuse, --soil and --lookup. Leave those out.": (
            options.cn_raster is not None and any(given)
        ),
        "--dem and --slope (sharpley-williams or huang) go together. Give both or neither.": (
            (options.dem is None) != (options.slope is None)
        ),
        "--unconnected needs --impervious.": bool(options.unconnected)
        and options.impervious is None,
        "--unconnected is a share from 0 to 1.": not 0 <= options.unconnected <= 1,
        "--soil-key names a column of --soil-table. Give that too, or leave it out.": (
            options.soil_key is not None and options.soil_table is None
        ),
        "--id-field needs --subcatchments.": (
            options.id_field is not None and options.subcatchments is None
        ),
        "--cell-size must be above 0.": (
            options.cell_size is not None and not 0 < options.cell_size < math.inf
        ),
        "tile_size must be from 1 to 8192 cells.": not 1 <= options.tile_size <= 8192,
    }
    problems.add(*(message for message, broken in rules.items() if broken))
