"""A model that is given by its name, and started from the data."""

from legacyfit._models import is_model_name, read_named

__all__ = ["is_model_name", "read_named"]
