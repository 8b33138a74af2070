"""Lookups from land use and soil group to curve number."""
