"""Training agents, with Stable-Baselines3 or with the paired learner."""
