"""An env's render modes."""

from typing import Any

from reverselog_env.rendering.moment import Moment, as_text
from reverselog_env.support.errors import log


class Viewer:
    """Keeps one figure between frames. A copy of an env starts with a new one."""

    def __init__(self, mode: str, frames_per_second: int) -> None:
        self._mode, self._frames_per_second = mode, frames_per_second
        self._figure: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Viewer, (self._mode, self._frames_per_second)

    def render(self, moment: Moment) -> Any:
        """Return text or pixels, or update the window."""
        if self._mode == "ansi":
            return as_text(moment)
        from reverselog_env.rendering import frame  # loads Matplotlib

        if self._mode == "rgb_array":
            self._figure = self._figure or frame.new_figure()
            frame.draw(self._figure, moment)
            return frame.pixels(self._figure)
        if self._figure is None:
            self._open_window(frame.SIZE, frame.DPI)
        if self._figure.canvas.required_interactive_framework is not None:
            frame.draw(self._figure, moment)
            self._figure.canvas.draw_idle()
            self._figure.canvas.start_event_loop(1 / self._frames_per_second)
        return None

    def _open_window(self, size: tuple[float, float], dpi: int) -> None:
        from matplotlib import pyplot

        self._figure = pyplot.figure(figsize=size, dpi=dpi)
        if self._figure.canvas.required_interactive_framework is None:
            log.warning("There is no display for render_mode='human'. Try 'rgb_array' or 'ansi'.")
        else:
            self._figure.show()

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._mode == "human" and self._figure is not None:
            from matplotlib import pyplot

            pyplot.close(self._figure)
        self._figure = None
