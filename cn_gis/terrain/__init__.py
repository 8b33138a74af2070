"""From a DEM to subcatchments, streams and flow paths."""
