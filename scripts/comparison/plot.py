"""A cactus plot: how many models each tool solves within a given time each."""

import math
from collections.abc import Mapping, Sequence
from xml.sax.saxutils import escape

WIDTH, HEIGHT = 760, 420
LEFT, RIGHT, TOP, BOTTOM = 70, 570, 20, 370
COLOURS = ("#0072b2", "#56b4e9", "#d55e00", "#009e73", "#cc79a7")
"""Colours that stay distinct for colour-blind readers."""


def text(x: float, y: float, anchor: str, words: str) -> str:
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'
    )


def line(points: Sequence[tuple[float, float]], colour: str, width: float) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    style = f'fill="none" stroke="{colour}" stroke-width="{width}"'
    return f'<polyline points="{path}" {style}/>'


def cactus(times: Mapping[str, Sequence[float]], models: int, limit: float) -> str:
    """The plot as SVG, from each tool's seconds on the models that it solved."""
    fastest = min((t for solved in times.values() for t in solved), default=limit)
    low, high = math.floor(math.log10(min(fastest, limit / 10))), math.log10(limit)

    def x(count: int) -> float:
        return LEFT + (RIGHT - LEFT) * count / models

    def y(seconds: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * (math.log10(seconds) - low) / (high - low)

    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    for seconds in (10.0**power for power in range(low, math.floor(high) + 1)):
        parts.append(line([(LEFT, y(seconds)), (RIGHT, y(seconds))], "#ddd", 1))
        parts.append(text(LEFT - 8, y(seconds) + 4, "end", f"{seconds:g} s"))
    strides = (digit * 10**power for power in range(9) for digit in (1, 2, 5))
    stride = next(stride for stride in strides if models <= 10 * stride)
    for count in range(0, models + 1, stride):
        parts.append(text(x(count), BOTTOM + 18, "middle", str(count)))
    parts.append(line([(LEFT, TOP), (LEFT, BOTTOM), (RIGHT, BOTTOM)], "#444", 1))
    caption = f"models solved within that time each, of {models}"
    parts.append(text((LEFT + RIGHT) / 2, BOTTOM + 40, "middle", caption))
    for index, (tool, solved) in enumerate(times.items()):
        colour, height = COLOURS[index % len(COLOURS)], TOP + 10 + 22 * index
        steps = [
            (x(count + side), y(seconds))
            for count, seconds in enumerate(sorted(solved))
            for side in (0, 1)
        ]
        parts.append(line(steps, colour, 2))
        parts.append(line([(RIGHT + 16, height), (RIGHT + 40, height)], colour, 3))
        parts.append(text(RIGHT + 46, height + 4, "start", f"{tool} ({len(solved)})"))
    frame = f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>'
    return "\n".join([opening, *parts, "</svg>\n"])
