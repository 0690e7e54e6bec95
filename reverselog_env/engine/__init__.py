"""The rules of the model, compiled, for a batch of episodes. Internal: use the envs."""
