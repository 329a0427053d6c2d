"""Add what a service keeps: expiring items, stand-ins, API keys, receipts and change stamps."""

from alembic import op
from sqlalchemy import BigInteger, Column, LargeBinary, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("vault_users", Column("stamp", LargeBinary))
    op.add_column("vault_users", Column("expires_s", BigInteger))
    op.create_index("vault_users_by_expiry", "vault_users", ["expires_s"])
    op.add_column("vault_audit_head", Column("stamp", LargeBinary))
    op.create_table(
        "vault_items",
        Column("user_hash", LargeBinary, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("expires_s", BigInteger, nullable=False),
        Column("ciphertext", LargeBinary, nullable=False),
    )
    op.create_index("vault_items_by_expiry", "vault_items", ["expires_s"])
    op.create_table(
        "vault_receipts",
        Column("digest", LargeBinary, primary_key=True),
        Column("expires_s", BigInteger, nullable=False),
    )
    op.create_table(
        "vault_api_keys",
        Column("key_id", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("scopes", Text, nullable=False),
        Column("user_hash", LargeBinary, nullable=False),
        Column("created", Text, nullable=False),
        Column("secret_hash", LargeBinary, nullable=False),
        Column("tag", LargeBinary, nullable=False),
    )
    op.create_index("vault_api_keys_by_user", "vault_api_keys", ["user_hash"])
    if op.get_bind().dialect.name == "postgresql":
        # Ciphertext does not compress, so the server need not try at every write.
        for table in ("vault_templates", "vault_states", "vault_items"):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN ciphertext SET STORAGE EXTERNAL")
