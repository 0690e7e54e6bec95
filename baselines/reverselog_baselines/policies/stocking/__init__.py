"""`base-stock`: the rule, the search for its constants, and playing it on many episodes at once."""
