"""Trained agents on disk, which act without torch or pickle."""
