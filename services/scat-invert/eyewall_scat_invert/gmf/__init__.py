"""Geophysical model functions: the σ⁰ of a rain-free sea, by wind speed, direction and incidence."""
