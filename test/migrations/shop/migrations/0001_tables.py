from django.db import migrations, models


class Migration(migrations.Migration):
    operations = [
        migrations.CreateModel("User", [("id", models.AutoField(primary_key=True)), ("name", models.CharField(max_length=5)),
                                        ("nickname", models.TextField(null=True))], {"db_table": "users"}),
        migrations.CreateModel("Post", [("id", models.AutoField(primary_key=True)), ("title", models.TextField()),
                                        ("user", models.ForeignKey("User", models.CASCADE))], {"db_table": "posts"}),
    ]
