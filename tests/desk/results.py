"""Results made to order, dated from the present."""

import io
from datetime import UTC, datetime, timedelta

from PIL import Image

from eyewall.messages import stable_id, to_timestamp
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall.v1.profile_pb2 import Profile, ProfileLevel
from eyewall.v1.storm_pb2 import Storm, TrackPoint

STORM = "WP062023"
RADAR, INFRARED, SOUNDER, SCATTEROMETER, EXTERNAL = Source.values()[1:]


def ago(hours):
    return datetime.now(UTC) - timedelta(hours=hours)


def fix(hours_ago=0.0, **fields):
    usual = {"storm_id": STORM, "source": RADAR, "platform": "47937", "latitude": 25.5, "longitude": 127.25}
    usual |= {"position_error_km": 2.0, "vmax_ms": 50.0, "vmax_error_ms": 4.0, "mslp_hpa": 940.0, "rmw_km": 37.04}
    made = Fix(time=to_timestamp(ago(hours_ago)), **usual | fields)
    made.id = made.id or stable_id(made.SerializeToString().hex())
    made.observation_id = made.id
    return made


def advisory(name="KHANUN", storm_id=STORM, hours_ago=0.0, latitude=25.4, longitude=127.3):
    point = TrackPoint(time=to_timestamp(ago(hours_ago)), latitude=latitude, longitude=longitude)
    return Storm(id=storm_id, name=name, points=[point])


def profile(site="47937", **fields):
    levels = [ProfileLevel(height_m=500.0 * n, u_ms=-30.0 + n, v_ms=5.0, wind_error_ms=1.0) for n in range(1, 9)]
    usual = {"latitude": 26.15, "longitude": 127.77, "levels": levels}
    return Profile(id=f"profile-{site}", site=site, time=to_timestamp(ago(0)), **usual | fields)


def png(width=30):
    content = io.BytesIO()
    Image.new("RGB", (width, 20), "teal").save(content, "PNG")
    return content.getvalue()
