"""Data sets for imitation and offline learning, in Minari's format."""
