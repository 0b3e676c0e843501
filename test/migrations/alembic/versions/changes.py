import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.alter_column("users", "name", type_=sa.String(50), new_column_name="full_name")
    op.alter_column("users", "id", type_=sa.BigInteger)
    op.alter_column("posts", "user_id", type_=sa.BigInteger)
    op.drop_column("users", "nickname")
    op.add_column("users", sa.Column("age", sa.Integer))
