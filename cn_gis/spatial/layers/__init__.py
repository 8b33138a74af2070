"""Rasters and polygons: opening them, and reading what a tile needs."""
