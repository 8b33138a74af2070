"""Values written into a copy of a SWMM or HEC-HMS model."""
