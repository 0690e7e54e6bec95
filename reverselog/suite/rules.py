"""The rules of training that an entry itself can show to be broken."""

from reverselog.suite.tracks import Track
from reverselog_baselines import Policy


def broken_rule(policy: Policy, track: Track) -> str:
    """Return why the policy cannot be ranked on ``track``, or nothing."""
    if track.family and policy.trained_on not in (None, track.family):
        return (
            f"it was trained on {policy.trained_on}, and {track.name} allows only the family "
            f"{track.family}"
        )
    if scored := [seed for seed in policy.training_env_seeds if seed < track.episodes]:
        return f"it was trained on the env seed {min(scored)}, which is scored"
    return ""
