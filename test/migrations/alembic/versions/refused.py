import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.drop_column("users", "full_name")
    op.alter_column("posts", "title", type_=sa.String(50))
