"""Find when something sounds that none of the detected names accounts for."""

import numpy as np

from ..arrays import Array
from .pooling import IS_IN_GROUP, SHARE_FLOOR
from .timeline import smooth_decisions

# A sound 10 dB under the rest has this share. `python -m bench.accuracy.bands alone` shows what others would do.
UNNAMED_SHARE = 0.25
SWITCH_COST = 2.0  # in logits: about a second of clear evidence


def unnamed_steps(shares: Array, playing: Array, least_share: float = UNNAMED_SHARE) -> Array:
    """Tell at which steps the groups that do not play have `least_share` of the sound or more.

    `shares` is (steps, GROUPS), and `playing` (steps, LABELS) has the decisions.
    """
    groups_playing = playing @ IS_IN_GROUP
    # Where no name plays, the sound may be the last note of any of the track's dying away.
    groups_playing[~groups_playing.any(axis=1)] = groups_playing.any(axis=0)
    unexplained = (shares.astype(np.float32) * ~groups_playing).sum(axis=1)
    margins = np.log((unexplained + SHARE_FLOOR) / (least_share + SHARE_FLOOR))
    return smooth_decisions(margins, SWITCH_COST)
