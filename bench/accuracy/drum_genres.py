"""Try Heittola and Klapuri's two GMMs for each genre (their Table 5), on clips and on bands with and without drums.

python -m bench.accuracy.drum_genres

The genres are model-labelled: a clip's from the words of its caption, and a band's from its parts.
"""

import re
from typing import NamedTuple

import numpy as np
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from timbrel.dsp.arrays import Array
from timbrel.dsp.drums.detectors import DrumModel
from training import fit_drums
from training.fit_drums import Example
from training.sources.paths import TRAINING
from training.sources.recordings import FOLDS, clips, read_csv

from ..support.report import run, table

ELECTRONIC = "electronic|techno|edm|house|trance|dance|hip.?hop|\\brap|synth"
ROCK = "rock|metal|punk|\\bpop|funk|reggae|blues|country"


class Labelled(NamedTuple):
    example: Example
    genre: str
    is_band: bool


def _genre(caption: str) -> str:
    if re.search(ROCK, caption.lower()):
        return "rock and pop"
    return "electronic" if re.search(ELECTRONIC, caption.lower()) else "other"


def _labelled() -> list[Labelled]:
    captions = {row["file"]: row["caption"] for row in read_csv(TRAINING / "clips/labels.csv")}
    found = []
    for drums in (False, True):
        for clip in fit_drums.drum_clips(clips(), drums=drums):
            example = fit_drums.measured(fit_drums.whole_seconds(clip), drums=drums, fold=clip.fold)
            found.append(Labelled(example, _genre(captions[clip.path.name]), is_band=False))
    for song, sound, drums in fit_drums.band_excerpts():
        roles = {part.role for part in song.parts}
        genre = "electronic" if "synthesizer" in roles and "guitar" not in roles else "rock and pop"
        found.append(Labelled(fit_drums.measured(sound, drums=drums, fold=song.fold), genre, is_band=True))
    return found


def _ratios(labelled: list[Labelled], *, by_genre: bool, with_bands: bool) -> Array:
    """Return (examples, 2): the cross-validated log likelihood ratios of periodicity and of the GMMs."""
    models: dict[tuple[int, str], DrumModel] = {}
    ratios = []
    for example, genre, _ in labelled:
        key = (example.fold, genre if by_genre else "")
        if key not in models:
            kept = [each for each in labelled if each.example.fold != example.fold and (with_bands or not each.is_band)]
            models[key] = fit_drums.fit([each.example for each in kept if each.genre == genre or not by_genre])
        model = models[key]
        periodicity = np.interp(example.peaks, model.peaks, model.peak_ratios)
        ratios.append([periodicity.mean(), model.timbre_ratio(example.mfccs).mean()])
    return np.array(ratios)


def genres() -> None:
    """Balanced accuracy, and AUC in brackets. The models by genre are told each recording's genre."""
    labelled = [each for each in _labelled() if 0 <= each.example.fold < FOLDS]
    drums = np.array([each.example.drums for each in labelled])
    is_band = np.array([each.is_band for each in labelled])

    def cells(ratios: Array) -> list[str]:
        figures = [
            (balanced_accuracy_score(drums[kept], ratios[kept] > 0), roc_auc_score(drums[kept], ratios[kept]))
            for kept in (~is_band, is_band)
        ]
        return [f"{accuracy:.2f} ({area:.2f})" for accuracy, area in figures]

    periodicity, of_all = _ratios(labelled, by_genre=False, with_bands=True).T
    _, of_clips = _ratios(labelled, by_genre=False, with_bands=False).T
    _, by_genre = _ratios(labelled, by_genre=True, with_bands=True).T
    detectors = {
        "periodicity": periodicity,
        "GMMs, fitted on clips": of_clips,
        "GMMs, fitted on clips and bands": of_all,
        "periodicity and those GMMs": periodicity + of_all,
        "GMMs for each of three genres": by_genre,
        "periodicity and the genres' GMMs": periodicity + by_genre,
    }
    table(
        ["Detector", "Clips", "Bands, with and without their drums"],
        ([name, *cells(each)] for name, each in detectors.items()),
    )


if __name__ == "__main__":
    run(__doc__, genres)
