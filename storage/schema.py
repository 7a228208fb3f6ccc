"""The catalog's tables. Any change here needs a migration, and a new FORMAT_VERSION."""

import sqlalchemy as sa

FORMAT_VERSION = "0001"

metadata = sa.MetaData()

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.String(40), primary_key=True),
    sa.Column("flow", sa.Text, nullable=False),
    sa.Column("state", sa.String(16), nullable=False),
    sa.Column("started_at", sa.Double, nullable=False),
    sa.Column("heartbeat_at", sa.Double, nullable=False),
    sa.Column("host", sa.Text, nullable=False),
    sa.Column("pid", sa.Integer, nullable=False),
    sa.Column("prefect_run_id", sa.String(36)),
    sa.Column("request", sa.Text, nullable=False),
    sa.Column("record", sa.Text, nullable=False),
)

# A row per step, or per chunk of a chunked step, written as each one ends.
steps = sa.Table(
    "steps",
    metadata,
    sa.Column("run_id", sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("step", sa.Text, primary_key=True),
    sa.Column("chunk", sa.Text, primary_key=True),
    sa.Column("key", sa.String(64)),
    sa.Column("ended_at", sa.Double, nullable=False),
    sa.Column("record", sa.Text, nullable=False),
    sa.Index("steps_by_name", "step", "chunk"),
)

attempts = sa.Table(
    "attempts",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("run_id", sa.String(40), nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("host", sa.Text, nullable=False),
    sa.Column("started_at", sa.Double, nullable=False),
    sa.Index("attempts_by_run", "run_id"),
)

results = sa.Table(
    "results",
    metadata,
    sa.Column("key", sa.String(64), primary_key=True),
    sa.Column("run_id", sa.String(40), nullable=False),
    sa.Column("content", sa.Text, nullable=False),
)

# What each result was made from: the ingredients of its key.
lineage = sa.Table(
    "lineage",
    metadata,
    sa.Column("key", sa.String(64), primary_key=True),
    sa.Column("ingredient", sa.Text, primary_key=True),
    sa.Column("digest", sa.String(64), nullable=False),
)

file_digests = sa.Table(
    "file_digests",
    metadata,
    sa.Column("place", sa.String(64), primary_key=True),
    sa.Column("stamp", sa.Text, nullable=False),
    sa.Column("sha256", sa.String(64), nullable=False),
)
