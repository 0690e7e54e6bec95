"""The frozen benchmark suite: its tracks, its score, and results that can be replayed."""
