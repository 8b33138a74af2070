"""The option that stands for the layers of an earlier run."""

from .option import Option

# fmt: off
BASIN = Option(
    "basin", "file", "Earlier result (in place of the layers)",
    "Folder of an earlier build, fetch or delineate, which stands for all its layer options. An "
    "option given beside it wins.", group="Layers", shape="DIR", repeats=True)
