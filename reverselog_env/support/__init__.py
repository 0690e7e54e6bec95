"""Plumbing shared by every package: errors, files and compilation."""
