"""Renew constraints.txt, the exact versions that CI tests and the QGIS plugin installs.

Versions that still fit pyproject.toml stay. Arguments go to ``uv pip compile``: --upgrade takes
the newest, and --upgrade-package NAME the newest of one.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMPILE = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-python-downloads"]
_INTEL_MAC = "sys_platform == 'darwin' and platform_machine == 'x86_64'"
_OTHERS = "sys_platform != 'darwin' or platform_machine != 'x86_64'"
#: numba's wheels for Intel Macs end at 0.62, which must not hold the other systems back.
MORE = f"""uv
numba<0.63; {_INTEL_MAC}
numpy<2.4; {_INTEL_MAC}
numba>=0.63; {_OTHERS}
numpy>=2.4; {_OTHERS}
"""
#: Each of these must have a wheel of every version.
SYSTEMS = (
    *("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin"),
    *("x86_64-manylinux_2_28", "aarch64-manylinux_2_28"),
)
PYTHONS = ("3.11", "3.12", "3.13")


def main(arguments: list[str]) -> None:
    # One version for all Pythons, so that a test with one speaks for the others.
    universal = ["--universal", f"--python-version={PYTHONS[0]}", "--fork-strategy=fewest"]
    written = ["--no-annotate", "--custom-compile-command=make constraints", "-o=constraints.txt"]
    renew = [*COMPILE, "pyproject.toml", "-", *universal, *written, *arguments]
    subprocess.run(renew, input=MORE, text=True, cwd=ROOT, check=True)
    check = [*COMPILE, "pyproject.toml", "-c=constraints.txt", "--only-binary=:all:"]
    variables = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "15.0"}
    for system in SYSTEMS:
        for python in PYTHONS:
            target = [f"--python-platform={system}", f"--python-version={python}"]
            if subprocess.call(check + target, stdout=subprocess.DEVNULL, cwd=ROOT, env=variables):
                sys.exit(f"constraints.txt cannot be installed on {system} with Python {python}.")
    print("Wrote constraints.txt")


if __name__ == "__main__":
    main(sys.argv[1:])
