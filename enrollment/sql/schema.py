"""The tables as the latest migration leaves them."""

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    bindparam,
)

REVISION = "0003"
VERSION_TABLE = "vault_version"

metadata = MetaData()

root = Table(
    "vault_root",
    metadata,
    Column("store_id", Text, primary_key=True),
    Column("key_id", Text, nullable=False),
    Column("wrapped_key", LargeBinary, nullable=False),
)

users = Table(
    "vault_users",
    metadata,
    Column("user_hash", LargeBinary, primary_key=True),
    Column("pseudonym", Text, nullable=False),
    Column("key_id", Text, nullable=False),
    Column("wrapped_key", LargeBinary, nullable=False),
    Column("manifest", LargeBinary, nullable=False),
    Column("stamp", LargeBinary),
    Column("expires_s", BigInteger),
    Index("vault_users_by_expiry", "expires_s"),
)

templates = Table(
    "vault_templates",
    metadata,
    Column("user_hash", LargeBinary, primary_key=True),
    Column("activity", Text, primary_key=True),
    Column("model_id", Text, primary_key=True),
    Column("format_version", Integer, primary_key=True),
    Column("ciphertext", LargeBinary, nullable=False),
)

states = Table(
    "vault_states",
    metadata,
    Column("user_hash", LargeBinary, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("ciphertext", LargeBinary, nullable=False),
)

items = Table(
    "vault_items",
    metadata,
    Column("user_hash", LargeBinary, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("expires_s", BigInteger, nullable=False),
    Column("ciphertext", LargeBinary, nullable=False),
    Index("vault_items_by_expiry", "expires_s"),
)

# The tables whose rows are encrypted under a user's data key.
USER_TABLES = (templates, states, items)

receipts = Table(
    "vault_receipts",
    metadata,
    Column("digest", LargeBinary, primary_key=True),
    Column("expires_s", BigInteger, nullable=False),
)

fleet = Table(
    "vault_fleet",
    metadata,
    Column("store_id", Text, primary_key=True),
    Column("key_id", Text, nullable=False),
    Column("wrapped_key", LargeBinary, nullable=False),
    Column("ciphertext", LargeBinary, nullable=False),
)

fleet_shares = Table(
    "vault_fleet_shares",
    metadata,
    Column("pseudonym", Text, primary_key=True),
    Column("ciphertext", LargeBinary, nullable=False),
)

api_keys = Table(
    "vault_api_keys",
    metadata,
    Column("key_id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("scopes", Text, nullable=False),
    Column("user_hash", LargeBinary, nullable=False),
    Column("created", Text, nullable=False),
    Column("secret_hash", LargeBinary, nullable=False),
    Column("tag", LargeBinary, nullable=False),
    Index("vault_api_keys_by_user", "user_hash"),
)

audit = Table(
    "vault_audit",
    metadata,
    Column("sequence", BigInteger, primary_key=True, autoincrement=False),
    Column("time", Text, nullable=False),
    Column("event", Text, nullable=False),
    Column("pseudonym", Text, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("details", Text, nullable=False),
    Column("link", LargeBinary, nullable=False),
    Index("vault_audit_by_user", "pseudonym", "sequence"),
)

audit_head = Table(
    "vault_audit_head",
    metadata,
    Column("store_id", Text, primary_key=True),
    Column("sequence", BigInteger, nullable=False),
    Column("link", LargeBinary, nullable=False),
    Column("tag", LargeBinary, nullable=False),
    Column("stamp", LargeBinary),
)


def owned(table: Table) -> ColumnElement[bool]:
    """The rows of the user whose hash is the parameter `owner`.

    PostgreSQL keeps no statistics on the column, and so expects each test of it to leave one row in
    200. The range adds no condition, but keeps it from planning for that many.
    """
    owner = bindparam("owner", type_=LargeBinary)
    return (table.c.user_hash == owner) & table.c.user_hash.between(owner, owner)
