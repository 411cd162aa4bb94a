"""Pick the model that splits with no score: the one named, else Demucs if it can be had, else the built-in one."""

import os
from dataclasses import replace

from ...indexer.progress import announce
from ..errors import ArgumentError, TimbrelError
from . import separators
from .by_demucs import DemucsSeparator
from .open_track import OpenTrack
from .separator import Separator
from .separators import BUILT_IN, DEMUCS_REPOSITORIES
from .types import Split


def model_separator(track: OpenTrack, split: Split) -> Separator:
    """Make the separator of `split.model`. A model that was named is never replaced by another."""
    # One method, however it was reached, so that the same stems are cached once.
    split = replace(split, method=separators.BY_MODEL.method)
    if split.model and split.model != BUILT_IN:
        return _named_demucs(track, split)
    if not split.model and separators.has_demucs():
        try:
            return DemucsSeparator(track, replace(split, model=separators.model_names()[0]))
        except (TimbrelError, ImportError, OSError) as error:
            announce(track.observer, "Starting", f"using the built-in model, since {error}")
    return separators.BY_MODEL.load()(track, split)


def _named_demucs(track: OpenTrack, split: Split) -> Separator:
    assert split.model
    name = os.fspath(split.model)
    if name not in DEMUCS_REPOSITORIES and not os.path.exists(name):
        choices = ", ".join([BUILT_IN, *DEMUCS_REPOSITORIES])
        raise ArgumentError(f'no model is called "{name}", and it is no folder; choose from {choices}')
    if not separators.has_demucs():
        raise TimbrelError(f'the model {name} needs Demucs; in Timbrel\'s folder, run: pip install ".[demucs]"')
    return DemucsSeparator(track, split)
