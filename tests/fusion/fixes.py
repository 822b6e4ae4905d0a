"""Fixes made to order."""

from datetime import UTC, datetime, timedelta

from eyewall.messages import stable_id, to_timestamp
from eyewall.v1.fix_pb2 import Fix, Source

START = datetime(2023, 8, 1, tzinfo=UTC)
STORM = "WP062023"
RADAR, INFRARED, SOUNDER, SCATTEROMETER, EXTERNAL = Source.values()[1:]

# Written for these tests, at the widths of the format.
DECK = """\
WP, 06, 202308010000,  10, DVTS,         CI,  , 2450N, 12950E,      , 2,  90, 2,  954, 2, DVRK,    ,     ,     ,     ,     ,     ,  ,  ,  ,  ,  ,    ,    , W,  PGTW,  AB,   VI, 3, 4550 /////,      ,   ,  HMWR9,  CSC, T, ragged eye, warming
WP, 06, 202308010240,  20, DVTO,          I,  , 2470N, 12910E,      , 3,  95, 2,  950, 2, DVRK,    ,     ,     ,     ,     ,     ,  ,  ,  ,  ,  ,    ,    ,  ,  CIMS, AUT,    I, 52, 2, 52,   3, L, 54,   10,  -70,  EYE,   ,  HMWR9,  ,
WP, 06, 202308010500,  31, ASCT,        CIR,  , 2490N, 12870E,      , 1,  65, 3,     , 3,     ,  34,  NEQ,  200,  180,    0,  150,  , C, E,  , 3,    ,    ,  ,  PGTW,  CD,  ,    ,       ,   ,     ,     ,     ,    ,   ASCT,  34,  NEQ,  200,  180,    0,  150,    0,    0,    0,    0,  , C, E,  ,  ,  ,  ,  , 3,
WP, 06, 202308010500,  31, ASCT,          R,  , 2490N, 12870E,      , 1,  65, 3,     , 3,     ,  50,  AAA,   80,     ,     ,     ,  ,  ,  ,  , 3,    ,    ,  ,  PGTW,  CD,  ,    ,       ,   ,     ,     ,     ,    ,   ASCT,  50,  AAA,   80,    0,    0,    0,    0,    0,    0,    0,  ,  ,  ,  ,  ,  ,  ,  , 3,
WP, 06, 202308010600,  70, ANAL,         CI,  , 2500N, 12850E,    10, 2, 100, 2,  945, 2, MEAS,    ,     ,     ,     ,     ,     ,  ,  ,  ,  , 2,    ,    , W,  CAR0,    ,    , 202308010600, 202308010600,    ,     ,                         , CARQ tau0
"""  # noqa: E501


def at(hours):
    return START + timedelta(hours=hours)


def fix(hours, source=RADAR, platform="47937", storm_id=STORM, **fields):
    made = Fix(storm_id=storm_id, time=to_timestamp(at(hours)), source=source, platform=platform, **fields)
    made.id = made.id or stable_id(made.SerializeToString().hex())
    made.observation_id = made.observation_id or made.id
    return made


def wind(hours, vmax_ms, error_ms=5.0, source=INFRARED, platform="Himawari-9", **fields):
    return fix(hours, source, platform, vmax_ms=vmax_ms, vmax_error_ms=error_ms, **fields)


def centre(hours, latitude, longitude, error_km=2.0, source=RADAR, platform="47937", **fields):
    return fix(hours, source, platform, latitude=latitude, longitude=longitude, position_error_km=error_km, **fields)


def mixed(count, step_h=2.5):
    """A drifting, strengthening storm, seen by two sensors in turn."""
    sensors = (RADAR, "47937"), (INFRARED, "Himawari-9")
    return [
        centre(i * step_h, 20 + 0.05 * i * step_h, 130.0, 5.0, *sensors[i % 2], vmax_ms=30 + i % 3 + 0.2 * i * step_h)
        for i in range(count)
    ]
