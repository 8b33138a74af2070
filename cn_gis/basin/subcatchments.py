"""The subcatchments: one id, one shape and one row of attributes each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from cn_gis.errors import InputError, listing, warn
from cn_gis.readers.tables.codes import class_code
from cn_gis.spatial.grid import Geometries, Ints
from cn_gis.spatial.layers.features import read_features
from cn_gis.spatial.layers.sources import Layer, VectorFile, crs_of, extent_of

#: What a new field holds until someone fills it in.
_UNFILLED = ("0", "-1", "-999", "-9999", "none", "null")


@dataclass(frozen=True, eq=False)
class Subcatchments:
    ids: pd.Index
    #: In the input's own CRS; None where a subcatchment has no area.
    shapes: Geometries
    attributes: pd.DataFrame
    crs: CRS | None

    @classmethod
    def read(cls, file: VectorFile, id_field: str | None, threads: int) -> Subcatchments:
        shapes, attributes = read_features(file, file.fields, None, threads)
        if shapely.is_missing(shapes).all():
            raise InputError(f"{file.name} has no polygon with an area.")
        given = None if id_field is None else attributes[id_field]
        attributes = attributes.drop(columns=file.fid or []).reset_index(drop=True)
        if given is None:
            return cls(pd.Index(np.arange(1, len(shapes) + 1)), shapes, attributes, file.crs)
        blank = np.flatnonzero(given.isna() | (given.astype(str).str.strip() == "")) + 1
        if len(blank):
            raise InputError(
                f"{file.name} has no {id_field} in feature {listing(blank)}. Fill it in, name "
                "another field with --id-field, or leave that out to number the features."
            )
        owner, ids = pd.factorize(given)
        _warn_of_merging(file, given)
        order = np.argsort(owner, kind="stable")
        starts = np.searchsorted(owner[order], np.arange(len(ids) + 1))
        first = order[starts[:-1]]
        joined = shapes[first]
        for i in np.flatnonzero(np.diff(starts) > 1):
            union = shapely.union_all(shapes[order[starts[i] : starts[i + 1]]])
            joined[i] = None if union.is_empty else union
        if ids.dtype.kind == "f" and (ids % 1 == 0).all() and (abs(ids) < 2**53).all():
            ids = ids.astype(np.int64)  # shapefiles hold long whole numbers as reals
        return cls(ids, joined, attributes.iloc[first].reset_index(drop=True), file.crs)

    @classmethod
    def around(cls, layer: Layer) -> Subcatchments:
        """The one subcatchment of a study that has no layer of them."""
        return cls(
            pd.Index([1]), np.array([extent_of(layer)]), pd.DataFrame(index=[0]), crs_of(layer)
        )

    def find(self, names: Sequence[object]) -> Ints:
        """The position of the subcatchment that each name means, or −1.

        A name that matches no id to the letter may still match one alone as a number or in
        another letter case.
        """
        exact = {str(id_): i for i, id_ in enumerate(self.ids)}
        loose: dict[str | None, int] = {}
        for i, id_ in enumerate(self.ids):
            loose[class_code(id_)] = -1 if class_code(id_) in loose else i
        found = [exact.get(str(name), loose.get(class_code(name), -1)) for name in names]
        return np.array(found, np.int64)

    def layer(self, results: pd.DataFrame, *, attributes: bool = False) -> gpd.GeoDataFrame:
        """One row of ``results`` for each, with its shape and perhaps the input's attributes."""
        if attributes:
            # A GeoPackage ignores letter case, and keeps some names for itself.
            taken = {name.casefold() for name in (*results, "fid", "geom", "geometry")}
            kept = {}
            for name, column in self.attributes.items():
                while name.casefold() in taken:
                    name += "_input"
                taken.add(name.casefold())
                kept[name] = column
            results = pd.concat([results, pd.DataFrame(kept)], axis=1) if kept else results
        return gpd.GeoDataFrame(results, geometry=self.shapes.copy(), crs=self.crs)


def _warn_of_merging(file: VectorFile, ids: pd.Series) -> None:
    """Features with one id are merged, which an id that was never filled in does not mean."""
    shared = ids[ids.duplicated(keep=False)]
    if len(ids) > 1 and ids.nunique() == 1:
        odd = shared
    else:
        odd = shared[shared.map(class_code).isin(_UNFILLED)]
        if file.parts and odd.empty:  # the index then counts the files
            files = pd.Series(shared.index).groupby(shared.to_numpy()).transform("nunique")
            odd = shared[files.to_numpy() > 1]
    if len(odd):
        warn(
            f"{file.name} has the same id in {len(odd):,} of its {len(ids):,} features: "
            f"{ids.name} is {listing(odd.unique())}. Those with one id are merged into one "
            "subcatchment. To keep them apart, name another --id-field or leave it out."
        )
