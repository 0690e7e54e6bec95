"""The policies that agents are scored against."""
