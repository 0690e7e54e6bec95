"""Trained agents on disk. Only ``archives`` and ``zoo`` need torch or pickle."""
