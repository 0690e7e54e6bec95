"""Pictures of an episode, and the HTML report of a benchmark."""
