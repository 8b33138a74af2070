"""Moving between CRSs, and true lengths and areas on the ellipsoid."""
