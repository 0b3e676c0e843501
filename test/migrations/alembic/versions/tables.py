import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table("users", sa.Column("id", sa.Integer, primary_key=True), sa.Column("name", sa.String(5)),
                    sa.Column("nickname", sa.Text))
    op.create_table("posts", sa.Column("id", sa.Integer, primary_key=True), sa.Column("title", sa.Text),
                    sa.Column("user_id", sa.Integer, sa.ForeignKey("users.id")))
