"""The script that Alembic runs, on the connection that `upgrade` hands it."""

from alembic import context

from enrollment.sql.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
