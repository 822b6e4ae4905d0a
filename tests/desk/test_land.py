import math
import re

import numpy as np
import pytest
from matplotlib.path import Path

from eyewall_fusion.desk.land import tile

PLACES = {
    "Taipei": (25.03, 121.56, True),
    "the Taiwan Strait": (24.3, 119.6, False),
    "Wuhan, far from any coast": (30.6, 114.3, True),
    "Vanua Levu, west of 180°": (-16.6, 179.25, True),
    "Savai'i, east of 180°": (-13.62, -172.45, True),
    "the Koro Sea": (-17.9, -179.9, False),
    "Orlando": (28.54, -81.38, True),
}


@pytest.mark.parametrize("zoom", [4, 7, 10])
@pytest.mark.parametrize("place", PLACES)
def test_land_is_drawn_where_an_atlas_has_it(place, zoom):
    latitude, longitude, is_land = PLACES[place]
    x = 2**zoom * (longitude + 180) / 360
    y = 2**zoom * (1 - math.log(math.tan(math.radians(45 + latitude / 2))) / math.pi) / 2

    outlines = re.findall(r"M([^Z]+)Z", tile(zoom, int(x), int(y)))

    polygons = (Path(np.array(outline.split(), float).reshape(-1, 2)) for outline in outlines)
    assert any(polygon.contains_point((256 * (x % 1), 256 * (y % 1))) for polygon in polygons) == is_land
