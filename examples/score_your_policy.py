"""Score a hand-written policy beside the baselines.

python examples/score_your_policy.py
reverselog benchmark --policies examples.score_your_policy:safety_stock,cb+oof
"""

from typing import Any

from reverselog import evaluate


def safety_stock(counts: dict[str, Any]) -> dict[str, Any]:
    """Keep the certainty-equivalent level plus one standard deviation.

    With no `assign` rows, claims are matched by best fit.
    """
    return {"keep": counts["level"] + round(counts["spread"][0])}


# This policy sees exact counts and decides in units. Without this line it would get a Box.
safety_stock.action_mode = "full"  # type: ignore[attr-defined]

if __name__ == "__main__":
    board = evaluate([safety_stock, "ce+best-fit", "cb+oof", "agent"], "default", episodes=30)
    print(board)
    print("Against ce+best-fit:", board.difference("safety_stock", "ce+best-fit"))
