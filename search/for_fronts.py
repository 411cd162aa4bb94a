"""The names beyond the public API that the command, the page and the players may use. They may change in any release.

They word, offer or format what the API does, and none is needed to search. The contract in pyproject.toml holds the
fronts to these, and to a few modules that are too slow to load here.
"""

from ..dsp.descriptors import DESCRIPTORS, Descriptor, Number
from ..dsp.keys import camelot
from ..dsp.scores.limits import LARGEST_BYTES as LARGEST_SCORE_BYTES
from ..dsp.vocabulary import BY_FAMILY, DRUMS, FAMILY_OF, tidy_name
from ..indexer.progress import UPDATING_STAGE, WATCHING_STAGE
from .arguments import input_path
from .clock import clock
from .errors import unforeseen
from .maintenance.reports import LIBRARY_FORMAT, model_name
from .outputs.m3u import PathFormatter
from .outputs.writing import save_file
from .stems.score_files import ScoreFile
from .stems.separators import SEPARATORS, method_names, model_names
from .tracks import choices, page_lists, phrases
from .tracks.filter_table import Filter
from .tracks.filters import all_filters, field_filters, filters_builder
from .tracks.lookup import EMPTY_LIBRARY
from .tracks.ordering import sorts
from .tracks.pace_plot import pace_counts
from .tracks.passages import DEFAULT_LENGTH as SHORTEST_PASSAGE

__all__ = [  # noqa: RUF022 (they are grouped by their use)
    # The tables from which options, parameters and controls are made.
    "DESCRIPTORS",
    "Descriptor",
    "Filter",
    "Number",
    "SEPARATORS",
    "SHORTEST_PASSAGE",
    "all_filters",
    "field_filters",
    "filters_builder",
    "method_names",
    "model_names",
    "sorts",
    # The names of instruments.
    "BY_FAMILY",
    "DRUMS",
    "FAMILY_OF",
    "tidy_name",
    # Reading what users type or upload.
    "LARGEST_SCORE_BYTES",
    "ScoreFile",
    "input_path",
    "phrases",
    # Wording and output.
    "EMPTY_LIBRARY",
    "LIBRARY_FORMAT",
    "PathFormatter",
    "UPDATING_STAGE",
    "WATCHING_STAGE",
    "camelot",
    "choices",
    "clock",
    "model_name",
    "pace_counts",
    "page_lists",
    "save_file",
    "unforeseen",
]
