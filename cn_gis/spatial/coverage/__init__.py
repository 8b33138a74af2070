"""The kernels that find each polygon's exact share of each cell."""
