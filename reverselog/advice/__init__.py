"""What a depot should do now, and what to expect if it does."""
