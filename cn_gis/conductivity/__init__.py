"""Green-Ampt effective conductivity."""
