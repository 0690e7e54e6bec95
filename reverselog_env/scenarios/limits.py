"""How large a request may be."""

from reverselog_env.support.errors import InputError

MAX_DEVICES = 50_000_000
MAX_PERIODS = 4_000
MAX_TOTAL_DEVICES = 200_000_000
MAX_MEMORY = 8e9

# A claim is held twice while its tape is drawn.
_BYTES_PER_CLAIM = 32
# Forecast tables and the installed base both grow with the square of the periods.
_BYTES_PER_PERIOD_PAIR = 24


def check_scenario_size(devices: int, horizon: int) -> None:
    """Refuse too many devices or periods, with their memory at one claim per device."""
    if devices > MAX_DEVICES or horizon > MAX_PERIODS:
        memory = devices * _BYTES_PER_CLAIM + horizon**2 * _BYTES_PER_PERIOD_PAIR
        raise InputError(
            f"devices = {devices:,} with horizon = {horizon:,} would need about "
            f"{memory / 1e9:,.1f} GB of memory. The limits are {MAX_DEVICES:,} devices and "
            f"{MAX_PERIODS:,} periods."
        )


def check_batch_size(envs: int, devices: int, memory: float) -> None:
    """Refuse a batch of episodes with too many devices or too many bytes."""
    if envs * devices > MAX_TOTAL_DEVICES or memory > MAX_MEMORY:
        raise InputError(
            f"{envs:,} env(s) of {devices:,} devices would need about {memory / 1e9:,.1f} GB of "
            f"memory. The limits are {MAX_TOTAL_DEVICES:,} devices in all and "
            f"{MAX_MEMORY / 1e9:g} GB."
        )
