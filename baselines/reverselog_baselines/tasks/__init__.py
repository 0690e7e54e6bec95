"""The task ids: version 1 of the env, made ready for learning.

Trained models rest on every number here. To change one, add a version of the ids.
"""
