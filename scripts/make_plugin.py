"""Write dist/cn_gis_qgis.zip, or the file named: the QGIS plugin with the library's source."""

from __future__ import annotations

import re
import runpy
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "cn_gis_qgis"


def sources(folder: Path) -> list[Path]:
    """Without bytecode, compiled kernels or hidden files, which the plugin repository refuses."""
    return [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file()
        and file.suffix != ".pyc"
        and not any(p == "__pycache__" or p[0] == "." for p in file.relative_to(folder).parts)
    ]


def contents() -> dict[str, bytes]:
    plugin = ROOT / "qgis_plugin"
    files = {file.relative_to(plugin).as_posix(): file.read_bytes() for file in sources(plugin)}
    names = ("pyproject.toml", "constraints.txt", "README.md", "LICENSE")
    sample = [file for file in sources(ROOT / "sample_layers") if file.suffix != ".py"]
    for file in [*(ROOT / name for name in names), *sources(ROOT / "cn_gis"), *sample]:
        files[f"library/{file.relative_to(ROOT).as_posix()}"] = file.read_bytes()
    version = runpy.run_path(str(ROOT / "cn_gis" / "_version.py"))["__version__"]
    stated = re.search(rb"^version=(\S+)", files["metadata.txt"], re.MULTILINE)
    if stated is None or stated[1].decode() != version:
        sys.exit(f"qgis_plugin/metadata.txt must say version={version}, as the library does.")
    return files


def main(target: Path) -> None:
    files = contents()
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in files.items():
            # ZipInfo's fixed date makes the same source give the same zip.
            entry = zipfile.ZipInfo(f"{PACKAGE}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist" / f"{PACKAGE}.zip")
