from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("shop", "0002_changes")]
    operations = [
        migrations.RemoveField("User", "full_name"),
        migrations.AlterField("Post", "title", models.CharField(max_length=50)),
    ]
