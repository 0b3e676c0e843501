"""Alembic's environment. The PG* variables say how to connect."""
import sqlalchemy
from alembic import context

with sqlalchemy.create_engine("postgresql://").connect() as connection:
    context.configure(connection=connection)
    with context.begin_transaction():
        context.run_migrations()
