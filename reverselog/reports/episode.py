"""One simulated episode as a plot or a GIF."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from reverselog_baselines import Simulation
from reverselog_env.rendering import frame
from reverselog_env.rendering.moment import Moment
from reverselog_env.support.files import atomic_path

_MOST_FRAMES = 90
_FRAME_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 125, 3000


def _moment(run: Simulation, period: int) -> Moment:
    now = (run.stock[period], run.claims[period], run.forecasts[period])
    return Moment(run.scenario, run.title, run.env.trace()[:period], *now)


def episode_figure(run: Simulation) -> Figure:
    """Return the frame at the episode's end."""
    figure = frame.new_figure()
    frame.draw(figure, _moment(run, run.scenario.periods))
    return figure


def save_gif(run: Simulation, path: Path, progress: Callable[[int, int], None]) -> None:
    """Write the episode as an animation. A long one shows every few periods."""
    last = run.scenario.periods
    periods = [*range(0, last, -(-last // _MOST_FRAMES)), last]
    figure, images = frame.new_figure(), []
    for period in periods:
        frame.draw(figure, _moment(run, period))
        images.append(Image.fromarray(frame.pixels(figure)))
        progress(len(images), len(periods))
    # One palette for all frames stops colours flickering, and lets each store only its changes.
    palette = images[len(images) // 2].quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations = [_FRAME_MILLISECONDS] * len(rest) + [_LAST_FRAME_MILLISECONDS]
    with atomic_path(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
