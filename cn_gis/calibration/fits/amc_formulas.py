"""The AMC conversion formulas against the NEH table, after Moatamednia et al. (2015)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cn_gis.calibration.fits import scores
from cn_gis.hydrology.amc import AMC_FORMULAS, amc_cn, neh_table
from cn_gis.hydrology.checks import Floats


def compare_formulas(event_cns: Floats) -> pd.DataFrame:
    """Each formula's errors in CN I and CN III: at the events' CNs, and on the table's top rows."""
    rows_of_table = neh_table()[0]
    samples = {"events": event_cns, "table_85_100": rows_of_table[rows_of_table >= 85]}
    rows = []
    for sample, cn in samples.items():
        for condition, amc in ("I", 1), ("III", 3):
            table = amc_cn(cn, amc)
            by_formula = {f: amc_cn(cn, amc, formula=f) for f in AMC_FORMULAS if f != "neh"}
            order = sorted(by_formula.items(), key=lambda item: scores.rmse(item[1], table))
            rows += [
                {
                    "sample": sample,
                    "amc": condition,
                    "formula": formula,
                    "rank": rank,
                    "rmse_cn": scores.rmse(values, table),
                    "relative_error_pct": scores.relative_error_pct(values, table),
                    "r2": np.corrcoef(values, table)[0, 1] ** 2 if np.ptp(table) > 1e-6 else np.nan,
                }
                for rank, (formula, values) in enumerate(order, 1)
            ]
    return pd.DataFrame(rows)
