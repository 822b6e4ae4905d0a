"""The storm as a geostationary infrared imager sees it."""
