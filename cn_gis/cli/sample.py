"""``cn-gis sample``."""

from __future__ import annotations

import cn_gis
from cn_gis.cli.console import console
from cn_gis.cli.options import declared


@declared("sample")
def command(dir: str, overwrite: bool) -> None:
    """Copy the synthetic sample watershed into the folder DIR.

    Every command can be tried on it. Its README.md says what each file holds, and
    tutorial.ipynb walks through a study.

    Example:
      cn-gis sample study
    """
    console().say(f"Wrote the sample to {cn_gis.write_sample(dir, overwrite=overwrite)}")
