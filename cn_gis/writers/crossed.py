"""A table with a row for each subcatchment and storm, held without its repeats."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cn_gis.measures import in_system
from cn_gis.spatial.grid import Floats, Ints


class Categories(NamedTuple):
    """A column that holds ``labels[places]``."""

    places: Ints
    labels: pd.Index


@dataclass(frozen=True)
class Crossed:
    """Each column is an array of subcatchments by storms, or has one row or one column for all."""

    shape: tuple[int, int]
    columns: dict[str, Floats | Categories]

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1]

    def frame(self, subcatchments: Ints | slice = slice(None)) -> pd.DataFrame:
        def flat(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, self.shape)[subcatchments].flatten()

        columns = {
            name: each.labels.take(flat(each.places))
            if isinstance(each, Categories)
            else flat(each)
            for name, each in self.columns.items()
        }
        return pd.DataFrame(columns, copy=False)

    def in_system(self, system: str) -> Crossed:
        columns = {}
        for name, each in self.columns.items():
            spelt, divisor = in_system(name, system)
            columns[spelt] = (
                each if isinstance(each, Categories) or divisor == 1 else each / divisor
            )
        return Crossed(self.shape, columns)


def unrepeated(values: Floats) -> Floats:
    """The one row or column that ``np.broadcast_to`` has repeated, or else all.

    >>> unrepeated(np.broadcast_to([1.0, 2.0], (3, 2)))
    array([[1., 2.]])
    """
    return values[tuple(slice(None if step else 1) for step in values.strides)]
