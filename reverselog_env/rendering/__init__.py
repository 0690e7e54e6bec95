"""Pictures and text of an episode, and the style that every figure shares."""
