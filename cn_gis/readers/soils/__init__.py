"""From what a soil layer holds to hydrologic soil groups."""
