"""Training agents with Stable-Baselines3. Only this folder needs torch."""
