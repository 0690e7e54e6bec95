"""The look of every figure."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from reverselog_env.support.files import atomic_path, check_picture_path

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#a3569c", "#6b7280",
)  # fmt: skip
_POLICY_COLOURS = {
    "ce+random": "#8c6d31",
    "ce+yof": "#cc79a7",
    "ce+yof-pooled": "#7b4173",
    "ce+oof": ORANGE,
    "ce+best-fit": "#9aa0a6",
    "zero": "#9aa0a6",
    "cb+oof": BLUE,
    "cb+best-fit": "#56b4e9",
    "cb+farsighted": GREEN,
    "clairvoyant+oof": "#222222",
    "tuned": PURPLE,
    "optimal": "#117733",
    "base-stock+farsighted": "#332288",
    "ppo": "#ee99aa",
    "agent": RED,
}
METHOD_COLOURS = {
    "em": ORANGE,
    "regression": BLUE,
    "bayes": GREEN,
    "km": GREY,
    "weibull": PURPLE,
    "em-corrected": RED,
}
_OTHER_COLOURS = ("#225555", "#44aa99", "#999933", "#882255", "#6699cc", "#aa4466", "#661100")
_SETTINGS: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": "#e5e7eb",
    "legend.frameon": False,
    "savefig.dpi": 110,
    "svg.hashsalt": "reverselog",
}


def policy_colour(name: str) -> str:
    """Return the colour that a policy has in every figure."""
    other = _OTHER_COLOURS[zlib.crc32(name.encode(errors="replace")) % len(_OTHER_COLOURS)]
    return _POLICY_COLOURS.get(name, other)


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style, leaving Matplotlib's own settings as they were."""
    with mpl.rc_context(_SETTINGS):
        yield


def save_figure(figure: Figure, path: Path) -> None:
    """Write ``figure`` atomically, in the format that the suffix names."""
    check_picture_path(path)
    with styled(), atomic_path(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it shows as a box in the name
        figure.savefig(scratch)
