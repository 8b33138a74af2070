"""Public data for an outline. Nothing else in the package opens a connection of its own."""
