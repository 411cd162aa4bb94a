"""Split a track into the parts of a score that lacks some, and those that a model adds."""

from functools import cached_property

from ...dsp.separation import score_and_model
from ...dsp.separation.score_and_model import ScoreAndModelSplitter, Sharing
from .by_demucs import DemucsSeparator
from .by_score import ScoreSeparator
from .models import model_separator
from .separator import Separator


class ScoreAndModelSeparator(ScoreSeparator):
    @cached_property
    def _model(self) -> Separator:
        _ = self.score.alignment  # a wrong score is refused before anything is downloaded
        return model_separator(self.track, self.split)

    @cached_property
    def _sharing(self) -> Sharing:
        return Sharing.between(self.score.written, self._model.parts)

    @property
    def _melody_weight(self) -> float:
        """Demucs is reported to be far better than a melody's estimate, which would then only do harm."""
        return 0 if isinstance(self._model, DemucsSeparator) else score_and_model.MELODY_WEIGHT

    @property
    def parts(self) -> list[str]:
        return [*super().parts, *(self._model.parts[number] for number in self._sharing.added)]

    @property
    def cache_key(self) -> object:
        return (super().cache_key, self._model.maker, self._model.cache_key, self._sharing, self._melody_weight)

    @property
    def summary(self) -> str:
        model = self._model.name if isinstance(self._model, DemucsSeparator) else "the built-in model"
        return f"{self.score.summary}; split by the score and {model}"

    @cached_property
    def _splitter(self) -> ScoreAndModelSplitter:
        performed = self.score.alignment.performed
        return ScoreAndModelSplitter(
            self.track.recording, performed, self._prints, self._model, self._sharing, self._melody_weight
        )
