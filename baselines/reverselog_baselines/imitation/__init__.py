"""Expressing exact decisions as Box actions, so that a learner can imitate a baseline."""
