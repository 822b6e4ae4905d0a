"""Conversions to and from SI."""

KNOT_MS = 1852.0 / 3600.0
NAUTICAL_MILE_KM = 1.852

# A storm's maximum wind over each averaging period in minutes, as a share of its 1-minute wind.
# The 10-minute figure is WMO/TD-1555's at sea (Harper, Kepert and Ginger 2010); the 2-minute one
# lies between the two by the logarithm of the period.
WIND_BY_AVERAGING_MINUTES = {1: 1.0, 2: 0.98, 10: 0.93}
