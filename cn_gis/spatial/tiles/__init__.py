"""Cutting the work into tiles, and running them on threads or on Dask."""
