"""Running policies on shared tapes, and what comes of it."""
