"""A Django project of one app. The PG* variables say how to connect."""
import os

SECRET_KEY = "unused"
INSTALLED_APPS = ["shop"]
DATABASES = {"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}}
