"""Save a track's timeline as a picture."""

import io
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from ..search import Details, Lane, Library, TimbrelError
from ..search.for_fronts import DRUMS, clock, save_file
from .text import printable
from .timeline import sampled_probabilities, shown_lanes

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP", ".pdf": "PDF"}

# In pixels.
WIDTH = 1400
LEFT_MARGIN = 250
RIGHT_MARGIN = 50
TOP_MARGIN = 80
BOTTOM_MARGIN = 50
TEXT_MARGIN = 24
ROW_HEIGHT = 44
BAR_HEIGHT = 30
BAR_WIDTH = WIDTH - LEFT_MARGIN - RIGHT_MARGIN

Colour = tuple[int, int, int]
TEXT_COLOUR = (35, 35, 45)
FAINT_COLOUR = (120, 120, 130)
EMPTY_BAR_COLOUR = (240, 240, 243)
DRUM_COLOUR = (205, 85, 35)
INSTRUMENT_COLOUR = (25, 95, 165)

TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
MOST_TICKS = 12


def _shade(colour: Colour, probability: float | None) -> tuple[int, ...]:
    """Blend the empty bar's colour with `colour`. Wherever the instrument plays, some colour shows."""
    opacity = 0 if probability is None else 0.3 + 0.7 * probability
    return tuple(round(empty + (full - empty) * opacity) for empty, full in zip(EMPTY_BAR_COLOUR, colour))


def _draw_bar(draw: ImageDraw.ImageDraw, top: int, lane: Lane, duration: float, colour: Colour) -> None:
    probabilities = sampled_probabilities(lane, duration, BAR_WIDTH)
    for x, probability in enumerate(probabilities, LEFT_MARGIN):
        draw.line((x, top, x, top + BAR_HEIGHT), _shade(colour, probability))


def _tick_interval(duration: float) -> int:
    """Return the seconds between the ticks of the time axis."""
    for interval in TICK_SECONDS:
        if duration / interval <= MOST_TICKS:
            return interval
    return int(duration / MOST_TICKS)


def _timeline_image(details: Details) -> Image.Image:
    track = details.track
    lanes = shown_lanes(details)
    bottom = TOP_MARGIN + ROW_HEIGHT * len(lanes)
    image = Image.new("RGB", (WIDTH, bottom + BOTTOM_MARGIN), "white")
    draw = ImageDraw.Draw(image)
    font = ImageFont.load_default(18)
    title_font = ImageFont.load_default(26)
    draw.text((TEXT_MARGIN, TEXT_MARGIN), printable(track.label)[:100], TEXT_COLOUR, title_font)

    for row, (name, lane) in enumerate(lanes.items()):
        top = TOP_MARGIN + ROW_HEIGHT * row
        middle = top + BAR_HEIGHT / 2
        draw.text((TEXT_MARGIN, middle), name[:18], TEXT_COLOUR, font, anchor="lm")
        draw.text((LEFT_MARGIN - 14, middle), f"{track.scores[name]:.2f}", FAINT_COLOUR, font, anchor="rm")
        colour = DRUM_COLOUR if name == DRUMS else INSTRUMENT_COLOUR
        _draw_bar(draw, top, lane, track.duration, colour)

    for second in range(0, int(track.duration) + 1, _tick_interval(track.duration)):
        x = LEFT_MARGIN + round(BAR_WIDTH * second / max(track.duration, 1e-3))
        draw.line((x, bottom - 8, x, bottom), FAINT_COLOUR)
        draw.text((x, bottom + 6), clock(second), FAINT_COLOUR, font, anchor="mt")
    return image


def save_plot(library: Library, details: Details, path: Path) -> None:
    """Write the picture in the format that the suffix of `path` names."""
    image_format = FORMATS.get(path.suffix.lower())
    if image_format is None:
        raise TimbrelError(f"cannot save a picture as {path.name}; end the name in one of {' '.join(FORMATS)}")
    encoded = io.BytesIO()
    _timeline_image(details).save(encoded, image_format)
    save_file(library.folder, path, encoded.getvalue(), inputs=[details.track.path])
