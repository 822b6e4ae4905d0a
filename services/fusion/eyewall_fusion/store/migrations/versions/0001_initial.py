"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(**columns: type[sa.types.TypeEngine]) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name, kind in columns.items()]


def upgrade() -> None:
    text, integer, big, blob = sa.Text, sa.Integer, sa.BigInteger, sa.LargeBinary
    key = sa.PrimaryKeyConstraint

    op.bulk_insert(op.create_table("counter", *_required(value=big)), [{"value": 0}])
    op.create_table(
        "storms",
        *_required(id=text),
        sa.Column("advisory", blob),
        sa.Column("stale_from_us", big),
        sa.Column("stale_until_us", big),
        key("id"),
    )
    op.create_table(
        "fixes",
        *_required(id=text, observation_id=text, storm_id=text, source=integer, stream=text, time_us=big),
        *_required(excluded=sa.Boolean, sequence=big, message=blob),
        key("id"),
    )
    op.create_index("fixes_by_observation", "fixes", ["observation_id"])
    op.create_index("fixes_by_time", "fixes", ["time_us", "id"])
    op.create_index("fixes_by_storm", "fixes", ["storm_id", "time_us", "id"])
    op.create_index("fixes_by_source", "fixes", ["storm_id", "source", "time_us", "id"])
    op.create_index("fixes_by_sequence", "fixes", ["sequence"], unique=True)
    op.create_table(
        "analyses", *_required(storm_id=text, time_us=big, revised_by=text, message=blob), key("storm_id", "time_us")
    )
    op.create_index("analyses_by_cause", "analyses", ["revised_by"])
    op.create_table(
        "profiles", *_required(id=text, observation_id=text, site=text, time_us=big, message=blob), key("id")
    )
    op.create_index("profiles_by_observation", "profiles", ["observation_id"])
    op.create_index("profiles_by_site", "profiles", ["site", "time_us", "id"])
    op.create_table(
        "setbacks", *_required(id=text, observation_id=text, kind=text, stored_us=big, message=blob), key("id")
    )
    op.create_index("setbacks_by_observation", "setbacks", ["observation_id"])
    op.create_index("setbacks_by_time", "setbacks", ["stored_us"])
    op.create_table("exclusions", *_required(sequence=big, storm_id=text, message=blob), key("sequence"))
    op.create_table(
        "sites",
        *_required(site=text, source=integer, arrival_us=big, latency_s=sa.Float),
        sa.Column("data_us", big),
        key("site", "source"),
    )
