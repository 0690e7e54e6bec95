"""Pictures of an episode, and the HTML reports of a benchmark and of the suite."""
