"""The limits of a mix's passage, speed, transposition and repeats."""

from ..clock import clock
from ..errors import ArgumentError
from .types import Mix

SLOWEST_SPEED = 0.25
FASTEST_SPEED = 4.0
LARGEST_TRANSPOSITION = 24  # semitones
MOST_REPEATS = 100
SHORTEST_PASSAGE_SECONDS = 0.1
LONGEST_RESULT_HOURS = 3  # unless the passage itself is longer
END_SLACK_SECONDS = 1.0  # a passage may end this far past the track, whose length is shown rounded
_LATEST_SECONDS = 1e9  # so that no number of samples overflows


def check(mix: Mix) -> None:
    """Refuse what is wrong for any track. NaN fails every comparison here."""
    if not SLOWEST_SPEED <= mix.speed <= FASTEST_SPEED:
        raise ArgumentError(f"`speed=` lies between {SLOWEST_SPEED:g} and {FASTEST_SPEED:g}; for 75%, write 0.75")
    if not abs(mix.transpose) <= LARGEST_TRANSPOSITION:
        limits = f"-{LARGEST_TRANSPOSITION} and {LARGEST_TRANSPOSITION}"
        raise ArgumentError(f"`transpose=` lies between {limits} semitones; correct it")
    if not 1 <= mix.repeat <= MOST_REPEATS:
        raise ArgumentError(f"`repeat=` is how often the passage is played in all; give 1 to {MOST_REPEATS}")
    for name, time in (("start", mix.start), ("end", mix.end)):
        if time is not None and not 0 <= time < _LATEST_SECONDS:
            raise ArgumentError(f"`{name}=` is no time in the track; give the seconds from its start")
        if time is not None and mix.bars is not None:
            raise ArgumentError(f"`bars=` and `{name}=` do not go together; give the passage in one way")
    if mix.end is not None and round(mix.end - (mix.start or 0), 6) < SHORTEST_PASSAGE_SECONDS:
        raise ArgumentError(f"`end=` must be at least {SHORTEST_PASSAGE_SECONDS} s later than `start=`; correct one")


def past_the_end(name: str, duration: float) -> ArgumentError:
    return ArgumentError(f"`{name}=` is past the end of the track, which lasts {clock(duration)}; give an earlier time")


def check_against_track(mix: Mix, start: float, end: float | None, duration: float) -> None:
    """Refuse a passage that a track of `duration` seconds lacks, and a result that would be absurdly long."""
    if start and start > duration - SHORTEST_PASSAGE_SECONDS / 2:
        raise past_the_end("start", duration)
    if end is not None and end > duration + END_SLACK_SECONDS:
        raise past_the_end("end", duration)
    seconds = (duration if end is None else end) - start
    result_seconds = seconds / mix.speed * mix.repeat
    if result_seconds > max(seconds, LONGEST_RESULT_HOURS * 3600):
        raise ArgumentError(
            f"the remix would last {clock(result_seconds)}, and the limit is {LONGEST_RESULT_HOURS} hours; "
            "choose a shorter passage, or fewer repeats"
        )
