"""The ``cn-gis`` process. On a small study most of its time would go to starting and ending."""

from __future__ import annotations

import gc
import os

from cn_gis.cli import main


def run() -> None:
    # Imports make 200,000 objects that stay, and collections would only walk over them.
    gc.set_threshold(1_000_000)
    # The work has its own threads, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrays here are short-lived, and on a virtual machine a fresh huge page is very slow to come.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    try:
        main(prog_name="cn-gis")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
