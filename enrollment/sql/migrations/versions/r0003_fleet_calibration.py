"""Add the fleet's calibration, and the share that each member of its cohort has in it."""

from alembic import op
from sqlalchemy import Column, LargeBinary, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "vault_fleet",
        Column("store_id", Text, primary_key=True),
        Column("key_id", Text, nullable=False),
        Column("wrapped_key", LargeBinary, nullable=False),
        Column("ciphertext", LargeBinary, nullable=False),
    )
    op.create_table(
        "vault_fleet_shares",
        Column("pseudonym", Text, primary_key=True),
        Column("ciphertext", LargeBinary, nullable=False),
    )
