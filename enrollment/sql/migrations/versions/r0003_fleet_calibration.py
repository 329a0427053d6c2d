"""Add the fleet's calibration, and the share that each member of its cohort has in it.

From this revision on, a record may be stored as a base and a patch, and PostgreSQL keeps no
statistics on users' values.
"""

from alembic import op
from sqlalchemy import Column, LargeBinary, Text

revision = "0003"
down_revision = "0002"

_PRIVATE_COLUMNS = {
    "vault_users": {"bytea": "user_hash wrapped_key manifest stamp", "text": "pseudonym"},
    "vault_templates": {
        "bytea": "user_hash ciphertext",
        "text": "activity model_id",
        "integer": "format_version",
    },
    "vault_states": {"bytea": "user_hash ciphertext", "text": "name"},
    "vault_items": {"bytea": "user_hash ciphertext", "text": "name"},
    "vault_receipts": {"bytea": "digest"},
    "vault_api_keys": {"bytea": "user_hash secret_hash tag", "text": "key_id name scopes created"},
    "vault_fleet": {"bytea": "wrapped_key ciphertext"},
    "vault_fleet_shares": {"bytea": "ciphertext", "text": "pseudonym"},
}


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
    if op.get_bind().dialect.name == "postgresql":
        _drop_statistics()


def _drop_statistics() -> None:
    """ANALYZE copies values into pg_statistic, where they would outlive their user's erasure."""
    for table, by_type in _PRIVATE_COLUMNS.items():
        for kind, columns in by_type.items():
            for column in columns.split():
                alter = f"ALTER TABLE {table} ALTER COLUMN {column}"
                # Setting the type that it has rewrites nothing, and deletes what was collected.
                op.execute(f"{alter} TYPE {kind}")
                op.execute(f"{alter} SET STATISTICS 0")
                if column == "ciphertext":
                    # It also puts compression back, which ciphertext does not gain by.
                    op.execute(f"{alter} SET STORAGE EXTERNAL")
