"""Create the vault. A released migration never changes, so it does not import `schema`."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "vault_root",
        Column("store_id", Text, primary_key=True),
        Column("key_id", Text, nullable=False),
        Column("wrapped_key", LargeBinary, nullable=False),
    )
    op.create_table(
        "vault_users",
        Column("user_hash", LargeBinary, primary_key=True),
        Column("pseudonym", Text, nullable=False),
        Column("key_id", Text, nullable=False),
        Column("wrapped_key", LargeBinary, nullable=False),
        Column("manifest", LargeBinary, nullable=False),
    )
    op.create_table(
        "vault_templates",
        Column("user_hash", LargeBinary, primary_key=True),
        Column("activity", Text, primary_key=True),
        Column("model_id", Text, primary_key=True),
        Column("format_version", Integer, primary_key=True),
        Column("ciphertext", LargeBinary, nullable=False),
    )
    op.create_table(
        "vault_states",
        Column("user_hash", LargeBinary, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("ciphertext", LargeBinary, nullable=False),
    )
    op.create_table(
        "vault_audit",
        Column("sequence", BigInteger, primary_key=True, autoincrement=False),
        Column("time", Text, nullable=False),
        Column("event", Text, nullable=False),
        Column("pseudonym", Text, nullable=False),
        Column("revision", BigInteger, nullable=False),
        Column("details", Text, nullable=False),
        Column("link", LargeBinary, nullable=False),
    )
    op.create_index("vault_audit_by_user", "vault_audit", ["pseudonym", "sequence"])
    op.create_table(
        "vault_audit_head",
        Column("store_id", Text, primary_key=True),
        Column("sequence", BigInteger, nullable=False),
        Column("link", LargeBinary, nullable=False),
        Column("tag", LargeBinary, nullable=False),
    )
