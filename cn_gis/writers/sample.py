"""The synthetic sample watershed, which comes with the package."""

from __future__ import annotations

import shutil
from pathlib import Path

from cn_gis.writers.staging import Staging, StrPath


def write_sample(out: StrPath, *, overwrite: bool = False) -> Path:
    """Copy the synthetic sample watershed into a folder. Its README.md says what each file is."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "data" / "sample"  # a wheel has it there, and a checkout beside the package
    with Staging(out, overwrite=overwrite) as staging:
        for file in sorted(
            (packed if packed.is_dir() else package.parent / "sample_layers").iterdir()
        ):
            if file.suffix in (".tif", ".gpkg", ".csv", ".inp", ".qgs", ".md", ".ipynb"):
                shutil.copyfile(file, staging.path(file.name))
    return Path(out)
