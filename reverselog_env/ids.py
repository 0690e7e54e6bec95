"""The ids of the env. Registering them imports none of the engine."""

import gymnasium

VIEWS = {
    "joint": "ReverseLog",
    "inventory": "ReverseLogInventory",
    "matching": "ReverseLogMatching",
}
VERSIONS = (0, 1)


def env_id(view: str, version: int) -> str:
    """Return the id that Gymnasium knows a view by."""
    return f"{VIEWS[view]}-v{version}"


ENV_IDS = {env_id(view, version): (view, version) for version in VERSIONS for view in VIEWS}


def register() -> None:
    """Tell Gymnasium of every id."""
    for name, (view, version) in ENV_IDS.items():
        gymnasium.register(
            name,
            entry_point="reverselog_env:ReverseLogEnv",
            vector_entry_point="reverselog_env:ReverseLogVectorEnv",
            kwargs={"view": view, "version": version},
        )
