"""Before and after development."""
