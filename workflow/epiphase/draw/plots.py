"""Small marks for ordinary plots, in the common style."""

from collections.abc import Iterable
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epiphase.draw.style import GREY, INK
from epiphase.flow.arc import Array


def mark(
    axes: Axes, x: float, y: float, text: str = "", offset: tuple[float, float] = (4, 4), filled: bool = True
) -> None:
    """Mark a point. Its text is offset by some points, and lies on the side that the offset points to."""
    face = INK if filled else "white"
    axes.plot(x, y, "o", color=INK, markerfacecolor=face, markersize=4, markeredgewidth=0.8, zorder=6, clip_on=False)
    side = "left" if offset[0] > 0 else "right" if offset[0] < 0 else "center"
    axes.annotate(text, (x, y), offset, textcoords="offset points", ha=side)


def guide(
    axes: Axes, x: float | None = None, y: float | None = None, until: float | None = None, text: str = ""
) -> None:
    """Draw a dotted line from one axis, at a value of x or of y, and name it at its foot."""
    style = {"color": GREY, "linewidth": 0.7, "linestyle": (0, (1, 2)), "zorder": 1}
    along = axes.get_ylim() if y is None else axes.get_xlim()
    span = (
        along[0] - 1e3 * abs(along[1] - along[0]),
        along[1] + 1e3 * abs(along[1] - along[0]) if until is None else until,
    )
    line = ([x, x], span) if y is None else (span, [y, y])
    axes.add_artist(Line2D(*line, **style))
    place, frame = ((x, 0), ("data", "axes fraction")) if y is None else ((0, y), ("axes fraction", "data"))
    axes.annotate(text, place, (3, 4), xycoords=frame, textcoords="offset points")


def path_arrow(axes: Axes, path: Array, index: int, colour: str) -> None:
    """Put an arrowhead on a path, given as rows (x, y), at one of its points."""
    index = min(index, len(path) - 2)
    head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 9, "linewidth": 0}
    axes.annotate("", tuple(path[index + 1]), tuple(path[index]), arrowprops=head)


def panel_titles(all_axes: Iterable[Axes], titles: Iterable[str]) -> None:
    for letter, axes, title in zip(ascii_lowercase, all_axes, titles, strict=False):
        axes.set_title(f"({letter}) {title}")
