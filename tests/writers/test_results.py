"""A script can write all that a command writes."""

import json

import pytest

import cn_gis
from tests.builders import SAMPLE, sample_arguments

LAYERS = {
    "landuse": SAMPLE / "landuse.tif",
    "soil": SAMPLE / "soil.gpkg",
    "subcatchments": SAMPLE / "subcatchments.gpkg",
    "lookup": SAMPLE / "lookup.csv",
    "id_field": "name",
}
AFTER = SAMPLE / "landuse_developed.tif"
JOBS = {
    "build": ([], lambda basin: basin),
    "runoff": (["--depth", "75mm"], lambda basin: basin.simulate(75)),
    "compare": (
        ["--landuse-after", AFTER],
        lambda basin: cn_gis.compare(basin, {"landuse": AFTER}),
    ),
    "green-ampt": (["--sand", 40], lambda basin: cn_gis.green_ampt(basin, sand=40)),
}


@pytest.mark.parametrize("command", JOBS)
def test_a_script_writes_the_files_of_the_command(command, cli, tmp_path):
    flags, job = JOBS[command]
    cli(command, *sample_arguments(), *flags, "--units", "us", "--out", tmp_path / "command")
    with cn_gis.Results(tmp_path / "script", units="us") as results:
        job(cn_gis.overlay(**LAYERS)).write_results(results)
    theirs, ours = (
        json.loads((tmp_path / way / "run.json").read_text()) for way in ("command", "script")
    )
    assert sorted(ours["outputs"]) == sorted(theirs["outputs"])
    assert ours["inputs"] == theirs["inputs"]
    assert ours["warnings"] == theirs["warnings"]
    for table in (tmp_path / "command").glob("*.csv"):
        assert (tmp_path / "script" / table.name).read_text() == table.read_text()


def test_the_problems_of_all_inputs_are_told_together():
    with pytest.raises(cn_gis.InputError) as caught:
        cn_gis.check_inputs(LAYERS | {"dual": "wet"}, storms={"storms": 75, "lam": 2})
    assert [problem.split()[0] for problem in caught.value.problems] == ["--lambda", "--dual"]
