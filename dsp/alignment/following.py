"""Work out what a recording plays of a score, in which key, and how sure that is."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ..arrays import Array, runs
from ..scores.model import Score
from ..tagging.timeline import smooth_decisions
from .features import FRAME_SECONDS
from .form_search import FormSearch, Passage
from .likeness import sameness
from .matching import Matching
from .stretches import Stretch, stretches_of

# Pairs of frames in a search. Beyond these the frames grow longer, which keeps time and memory linear.
KEY_PAIRS = 2e6
FORM_PAIRS = 2e7
_SHIFTS = sorted([*range(-5, 7), -12, 12], key=abs)  # semitones; the smallest wins a tie
_RELATED_SHIFTS = (0, 5, 7)  # octaves, fourths and fifths
_OCTAVE_COST = 0.02  # of the mean match, for each octave that the score is moved

# Set by judgement, and tried with bench/accuracy/forms.py.
# Matches are in standard deviations; evidence is a log likelihood ratio.
FIRST_EXPECTED_MATCH = 1.0  # about that of a single part
LEAST_EXPECTED_MATCH = 0.7
EXPECTED_SHARE = 0.85  # of the mean match that the first search found
CHANCE_MARGIN = 1.3  # the best of many keys beats the next best by about this factor, by luck alone
EVEN_EVIDENCE = 8.0  # at which the score is as likely to be right as wrong,
EVIDENCE_SPREAD = 2.5  # and how fast that changes
STRAY_EVIDENCE = 8.0  # a passage with less, and with less than
STRAY_SHARE = 0.15  # this share of the best one's, is taken for a chance likeness unless it leads on to another
SNIPPET_SECONDS = 25
LONG_STRETCH_SECONDS = 60  # no other piece agrees for so long
TEMPO_SECONDS = 1.0  # a tempo is measured over so long,
TEMPO_SPAN = 21  # and compared with so many around it
STEADY_OCTAVES = 0.7
DOUBT_SWITCH_COST = 2.5


@dataclass(frozen=True)
class Following:
    shift: int
    """Semitones by which the recording is above the score."""
    stretches: list[Stretch] = field(default_factory=list)
    confidence: float = 0.0
    evidence: float = 0.0
    mean_match: float = 0.0
    """About 2 for a full score, and 1 for a single part."""
    frame_seconds: float = 0.0
    """Of the search, and so about the error of the stretches' times."""
    doubtful_spans: list[tuple[float, float]] = field(default_factory=list)
    """Starts and ends, in seconds of the recording, between which the stretches match badly."""


class _Pairs(NamedTuple):
    frames: Array
    score_frames: Array


def _pairs(passages: list[Passage]) -> _Pairs:
    frames = [passage.frames for passage in passages]
    return _Pairs(np.concatenate(frames), np.concatenate([passage.score_frames for passage in passages]))


def _mean_match(matching: Matching, shift: int, pairs: _Pairs) -> float:
    return float(matching.matches(shift, *pairs).sum() / (matching.activity[pairs.score_frames].sum() + 1e-9))


def _best_octave(matching: Matching, shift: int, pairs: _Pairs) -> int:
    """Return `shift`, or that up to two octaves lower or higher."""

    def fit(candidate: int) -> float:
        return _mean_match(matching, candidate, pairs) - _OCTAVE_COST * abs(candidate) / 12

    return max((shift + 12 * octaves for octaves in range(-2, 3)), key=fit)


def _without_strays(passages: list[Passage], evidence: list[float], frame_seconds: float) -> list[Passage]:
    least = min(STRAY_EVIDENCE, STRAY_SHARE * max(evidence))
    is_sure = [each >= least for each in evidence]

    def adjoin(number: int) -> bool:
        """Tell whether this passage and the next are less than a second apart."""
        end = passages[number].first_frame + len(passages[number].score_frames)
        return (passages[number + 1].first_frame - end - 1) * frame_seconds < 1

    kept = []
    for number, passage in enumerate(passages):
        follows_sure = number > 0 and is_sure[number - 1] and adjoin(number - 1)
        precedes_sure = number + 1 < len(passages) and is_sure[number + 1] and adjoin(number)
        if is_sure[number] or follows_sure or precedes_sure:
            kept.append(passage)
    return kept


def _coverage(stretches: list[Stretch], matching: Matching) -> float:
    """Return how whole the agreement is, from 0 to 1. Other pieces in the same style share only a phrase or two.

    It is whole if it takes up the recording, or the movements that it touches, or a long time without a break.
    """
    score = matching.score
    movements = score.movement_numbers(score.notes["start"])
    sounding_seconds = matching.loudness.sum() * matching.frame_seconds
    of_recording = 0.0
    note_weights = np.zeros(len(score.notes))
    for stretch in stretches:
        numbers = stretch.note_numbers(score)
        seconds = np.ptp(stretch.played)
        recording_share = seconds / sounding_seconds
        movement_share = len(numbers) / np.sum(movements == movements[numbers[0]])
        # Any recording can be patched together from snippets of a long score, so a short stretch counts for less.
        weight = min(1, max(seconds / SNIPPET_SECONDS, 2 * recording_share, 2 * movement_share))
        of_recording += weight * recording_share
        note_weights[numbers] = np.maximum(note_weights[numbers], weight)
    of_movements = note_weights[np.isin(movements, movements[note_weights > 0])].mean()
    longest = max(np.ptp(stretch.played) for stretch in stretches)
    return float(min(1, max(of_recording, of_movements, longest / LONG_STRETCH_SECONDS)))


def _tempo_steadiness(stretches: list[Stretch]) -> float:
    """Return the share of the played score that is within STEADY_OCTAVES of the tempo around it.

    Another piece with like chords can be made to fit, but only by rushing some bars and halting on others.
    """
    is_steady = []
    for stretch in stretches:
        mark_count = max(3, round(np.ptp(stretch.played) / TEMPO_SECONDS))
        durations = np.diff(stretch.times(np.linspace(stretch.written[0], stretch.written[-1], mark_count)))
        octaves = np.log2(np.maximum(durations, 1e-3))
        typical = ndimage.median_filter(octaves, TEMPO_SPAN, mode="reflect")
        is_steady.append(np.abs(octaves - typical) < STEADY_OCTAVES)
    return float(np.concatenate(is_steady).mean())


def _doubtful_spans(stretch: Stretch, matching: Matching, search: FormSearch) -> list[tuple[float, float]]:
    seconds = np.arange(max(0, stretch.played[0]), stretch.played[-1], matching.frame_seconds)
    seconds = seconds[seconds < len(matching.bands) * FRAME_SECONDS - matching.frame_seconds]
    if not len(seconds):
        return []
    written = np.interp(seconds + matching.frame_seconds / 2, stretch.played, stretch.written)
    score_frames = ((written - matching.origin) / matching.score_frame_seconds).astype(int)
    frames = np.rint(seconds / matching.frame_seconds).astype(int)
    gains = search.gains(frames, score_frames.clip(0, len(matching.activity) - 1))
    is_doubted = smooth_decisions(-gains, DOUBT_SWITCH_COST)
    edges = np.array(runs(is_doubted))
    return [(start, end) for start, end in (seconds[0] + edges * matching.frame_seconds).tolist()]


def follow(bands: Array, score: Score, pace: float = 1.0) -> Following:
    """Follow `score` through a recording's `bands` (frames, BANDS), at any tempo near `pace` times the written one."""
    rough = Matching(bands, score, pace, KEY_PAIRS)
    totals = {shift: rough.search(shift, FIRST_EXPECTED_MATCH).best_total() for shift in _SHIFTS}
    shift = max(totals, key=totals.__getitem__)
    passages, _ = rough.search(shift, FIRST_EXPECTED_MATCH).best_path()
    if not passages:
        return Following(shift)
    shift = _best_octave(rough, shift, _pairs(passages))
    mean_match = _mean_match(rough, shift, _pairs(passages))

    fine = replace(rough, most_pairs=FORM_PAIRS)
    expected_match = max(LEAST_EXPECTED_MATCH, EXPECTED_SHARE * mean_match)
    search = fine.search(shift, expected_match)
    passages, total = search.best_path()
    if not passages:
        return Following(shift)
    passages = _without_strays(passages, [search.net_gain(passage) for passage in passages], fine.frame_seconds)
    stretches = stretches_of(passages, fine)
    if not stretches:
        return Following(shift)

    # In a key with which it shares no strong partials, the score can match only by chance.
    in_other_keys = [each for other, each in totals.items() if (other - shift) % 12 not in _RELATED_SHIFTS]
    evidence = total - CHANCE_MARGIN * max(in_other_keys)
    is_likely = special.expit((evidence - EVEN_EVIDENCE) / EVIDENCE_SPREAD)
    confidence = is_likely * (_coverage(stretches, fine) * _tempo_steadiness(stretches)) ** 2
    confidence *= sameness(bands, score, stretches, shift, evidence)
    doubtful_spans = [span for stretch in stretches for span in _doubtful_spans(stretch, fine, search)]
    return Following(shift, stretches, float(confidence), evidence, mean_match, fine.frame_seconds, doubtful_spans)
