"""Save a track's timeline as a picture."""

import io
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from ..dsp.vocabulary import DRUMS
from ..search import Details, Library, TimbrelError
from ..search.outputs.writing import save_file
from .text import clock, printable
from .timeline import shown_lanes, strengths

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP", ".pdf": "PDF"}
WIDTH, LEFT, RIGHT, TOP, ROW, BAR = 1400, 250, 50, 80, 44, 30  # pixels
INK, FAINT, TRACK = (35, 35, 45), (120, 120, 130), (240, 240, 243)
DRUM_COLOUR, INSTRUMENT_COLOUR = (205, 85, 35), (25, 95, 165)
TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
MOST_TICKS = 12


def save_plot(library: Library, details: Details, path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise TimbrelError(f"cannot save a picture as {path.name}; end the name in one of {' '.join(FORMATS)}")
    track, lanes, span = details.track, shown_lanes(details), WIDTH - LEFT - RIGHT
    bottom = TOP + ROW * len(lanes)
    image = Image.new("RGB", (WIDTH, bottom + 50), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(18)
    draw.text((24, 24), printable(track.label)[:100], INK, ImageFont.load_default(26))
    for row, (name, lane) in enumerate(lanes.items()):
        top = TOP + ROW * row
        draw.text((24, top + BAR / 2), name[:18], INK, font, anchor="lm")
        draw.text((LEFT - 14, top + BAR / 2), f"{track.scores[name]:.2f}", FAINT, font, anchor="rm")
        colour = DRUM_COLOUR if name == DRUMS else INSTRUMENT_COLOUR
        for x, strength in enumerate(strengths(lane, track.duration, span), LEFT):
            mix = 0 if strength is None else 0.3 + 0.7 * strength
            draw.line((x, top, x, top + BAR), tuple(round(a + (b - a) * mix) for a, b in zip(TRACK, colour)))
    gap = next((gap for gap in TICK_SECONDS if track.duration / gap <= MOST_TICKS), int(track.duration / MOST_TICKS))
    for second in range(0, int(track.duration) + 1, gap):
        x = LEFT + round(span * second / max(track.duration, 1e-3))
        draw.line((x, bottom - 8, x, bottom), FAINT)
        draw.text((x, bottom + 6), clock(second), FAINT, font, anchor="mt")
    encoded = io.BytesIO()
    image.save(encoded, FORMATS[path.suffix.lower()])
    save_file(library.folder, path, encoded.getvalue(), sources=[track.path])
