"""The model's rules, compiled, for a batch of episodes. Other packages use it through ``kit``."""
