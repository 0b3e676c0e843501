from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("shop", "0001_tables")]
    operations = [
        migrations.AlterField("User", "name", models.CharField(max_length=50)),
        migrations.AlterField("User", "id", models.BigAutoField(primary_key=True)),
        migrations.RenameField("User", "name", "full_name"),
        migrations.RemoveField("User", "nickname"),
        migrations.AddField("User", "age", models.IntegerField(null=True)),
    ]
