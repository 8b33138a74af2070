"""How well calibration predicts the held-out years of gauged basins.

    python benchmarks/gauges.py FOLDER [BASIN ...]

FOLDER has index.csv (name, area_km2, southern, holdout_from) and for each basin NAME.csv (date,
rain_mm, flow_mm, and perhaps temperature). Prints a table in Markdown.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import cn_gis

#: The first release had every other model, and chose the highest cross-validated NSE.
NEW_MODELS = ["rain_form", "flow_form", "rain_flow_mean"]


def first_releases_choice(skill):
    old = skill[~skill["model"].isin(NEW_MODELS)]
    return old.assign(loss=-old["cv_nse"].round(4)).sort_values(["loss", "parameters"]).iloc[0]


def measure(record, basin):
    season = "11-4" if basin.southern else "5-10"
    gauge = {"area_km2": basin.area_km2, "growing_season": season}
    events = cn_gis.find_events(record, record, **gauge)
    with_snow = cn_gis.find_events(record, record, keep_snow=True, **gauge)
    options = {"rain": record, "holdout_from": basin.holdout_from, "growing_season": season}
    rain = cn_gis.calibrate(events, **options).skill
    flow = cn_gis.calibrate(events, flow=record, **options).skill
    kept, years = events.attrs["annual_peaks"]
    row = {
        "Peaks": years,
        "Kept %": 100 * kept / years,
        "With snow %": 100 * with_snow.attrs["annual_peaks"][0] / years,
        "Held out": rain["holdout_events"][0],
        "One CN": rain.set_index("model")["holdout_nse"].get("least_squares"),
        "Last release": first_releases_choice(rain)["holdout_nse"],
        "Rain": rain["holdout_nse"][0],
        "With flow": flow["holdout_nse"][0],
    }
    for name, skill in ("Rain", rain), ("Flow", flow):
        row[f"{name}: all %"] = 100 * skill["holdout_coverage_90"][0]
        row[f"{name}: deepest %"] = 100 * skill["holdout_coverage_90_deepest"][0]
    return row


def show(name, row):
    whole = [label for label in row.index if label.endswith(("%", "Peaks", "Held out"))]
    cells = (f"{value:.{0 if label in whole else 2}f}" for label, value in row.items())
    print("|", " | ".join([name, *(cell.replace("nan", "") for cell in cells)]), "|", flush=True)


def main(folder, *names):
    warnings.simplefilter("ignore", cn_gis.CNWarning)
    rows = []
    for basin in pd.read_csv(Path(folder, "index.csv")).itertuples():
        if names and basin.name not in names:
            continue
        rows.append(pd.Series(measure(Path(folder, f"{basin.name}.csv"), basin), dtype=float))
        if len(rows) == 1:
            print("| Basin |", " | ".join(rows[0].index), "|\n" + "|---" * (len(rows[0]) + 1) + "|")
        show(basin.name, rows[-1])
    table = pd.DataFrame(rows)
    show("Median", table.median())
    pooled = table[["Peaks", "Held out"]].sum().reindex(table.columns)
    for label in table.columns[table.columns.str.endswith("%")]:
        weights = table["Held out" if ":" in label else "Peaks"]
        pooled[label] = table[label] @ weights / weights.sum()
    show("Together", pooled)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
