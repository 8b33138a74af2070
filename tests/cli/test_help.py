"""What every command shows: its help, and its warnings."""

import re

import pytest

from cn_gis.options import COMMANDS
from tests.builders import sample_arguments


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_whose_flags_exist(cli, command):
    example = re.search(rf"Example:\n +cn-gis {command} (.+?)\n\n", cli(command, "-h").output, re.S)
    assert set(re.findall(r"--([a-z-]+)", example[1])) <= {o.flag for o in COMMANDS[command]}


def test_the_common_options_come_first(cli):
    titles = re.findall(r"(?m)^(\w.*):$", cli("runoff", "--help").output)
    assert titles[:3] == ["Layers", "Storms", "Results"] and len(titles) > 6


def test_an_option_given_twice_is_named(cli, tmp_path):
    twice = ("--dual", "drained", "--dual=undrained", "--units", "si", "--units", "si")
    said = cli("build", *sample_arguments(), *twice, "--out", tmp_path).output
    assert said.count("Warning") == 1 and "The last, undrained, is in force" in said


def test_warnings_come_last_and_in_the_units_of_the_run(cli, tmp_path):
    (tmp_path / "s.csv").write_text("depth_in,api_in\n3,5\n")
    storm = ("--storms", tmp_path / "s.csv", "--moisture", "api", "--units", "us")
    lines = cli(
        "runoff", *sample_arguments(), *storm, "--out", tmp_path / "out"
    ).output.splitlines()
    assert lines[-1].startswith("Warning: The API is above 3.937 in")
