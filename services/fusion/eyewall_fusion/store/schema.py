"""The tables. A message is stored as protobuf, beside the columns that find it. Times are microseconds since 1970."""

from sqlalchemy import BigInteger, Boolean, Column, Float, Index, Integer, LargeBinary, MetaData, Table, Text

REVISION = "0001"  # the newest in migrations/versions

metadata = MetaData()

# One row. Every write raises it first, which makes writers take turns and numbers them in the order of their commits.
counter = Table("counter", metadata, Column("value", BigInteger, nullable=False))

storms = Table(
    "storms",
    metadata,
    Column("id", Text, primary_key=True),
    Column("advisory", LargeBinary),
    # The fix times from which to which analyses have been put off.
    Column("stale_from_us", BigInteger),
    Column("stale_until_us", BigInteger),
)

fixes = Table(
    "fixes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("observation_id", Text, nullable=False),
    Column("storm_id", Text, nullable=False),
    Column("source", Integer, nullable=False),
    Column("stream", Text, nullable=False),
    Column("time_us", BigInteger, nullable=False),
    Column("excluded", Boolean, nullable=False),
    Column("sequence", BigInteger, nullable=False),
    Column("message", LargeBinary, nullable=False),
    Index("fixes_by_observation", "observation_id"),
    Index("fixes_by_time", "time_us", "id"),
    Index("fixes_by_storm", "storm_id", "time_us", "id"),
    Index("fixes_by_source", "storm_id", "source", "time_us", "id"),
    Index("fixes_by_sequence", "sequence", unique=True),
)

analyses = Table(
    "analyses",
    metadata,
    Column("storm_id", Text, primary_key=True),
    Column("time_us", BigInteger, primary_key=True, autoincrement=False),
    # The fix whose coming last changed it: if that fix is delivered again, this is published again.
    Column("revised_by", Text, nullable=False),
    Column("message", LargeBinary, nullable=False),
    Index("analyses_by_cause", "revised_by"),
)

profiles = Table(
    "profiles",
    metadata,
    Column("id", Text, primary_key=True),
    Column("observation_id", Text, nullable=False),
    Column("site", Text, nullable=False),
    Column("time_us", BigInteger, nullable=False),
    Column("message", LargeBinary, nullable=False),
    Index("profiles_by_observation", "observation_id"),
    Index("profiles_by_site", "site", "time_us", "id"),
)

# Skips and rejections.
setbacks = Table(
    "setbacks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("observation_id", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("stored_us", BigInteger, nullable=False),
    Column("message", LargeBinary, nullable=False),
    Index("setbacks_by_observation", "observation_id"),
    Index("setbacks_by_time", "stored_us"),
)

exclusions = Table(
    "exclusions",
    metadata,
    Column("sequence", BigInteger, primary_key=True, autoincrement=False),
    Column("storm_id", Text, nullable=False),
    Column("message", LargeBinary, nullable=False),
)

sites = Table(
    "sites",
    metadata,
    Column("site", Text, primary_key=True),
    Column("source", Integer, primary_key=True, autoincrement=False),
    Column("arrival_us", BigInteger, nullable=False),
    Column("latency_s", Float, nullable=False),
    Column("data_us", BigInteger),
)
