"""Examples for the low-band network: mixtures with what the band-split network made of them.

That network costs several times as much as the one that is trained, so its answers are stored and used many times.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.separation import low_band
from timbrel.dsp.separation.band_features import CELL_WIDTHS, features
from timbrel.dsp.separation.band_split import cell_masks
from timbrel.dsp.separation.low_band import HEARD_BINS, LOW_BINS, NAMED_STEMS

from .stem_examples import Mixture
from .stem_mixtures import StemMixer

SHARD_EXAMPLES = 500
_STORED_GAIN = 100  # lifts the spectra into the range of half precision
_WHOLE_BINS = 40  # of HEARD_BINS are not disturbed by the cut; the error of all above is stored as one number
_SEED = 7

Record = dict[str, Array]
"""One mixture as it is stored."""


class LowBandExample(NamedTuple):
    """The first two are the network's inputs. All squared errors are shares of the mix's power."""

    low: Array
    upper: Array
    taps: Array
    """(2, frames, LOW_BINS, TAPS)"""
    weight_scales: Array
    wanted: Array
    """(2, frames, LOW_BINS, NAMED_STEMS): the correction that would leave no error."""
    other_error: Array
    """(NAMED_STEMS,): the squared error above LOW_BINS, which no correction changes."""
    is_known: Array
    """(NAMED_STEMS,)"""


def _squares(spectra: Array) -> Array:
    """Sum the power of (stems, channels, frames, bins) for each stem."""
    return np.asarray((spectra.real**2 + spectra.imag**2).sum(axis=(1, 2, 3)))


def record(mixture: Mixture, network: Path) -> Record:
    mix = mixture.stems.sum(axis=0)
    band_features = features(mix)
    masks = cell_masks(band_features, network)
    errors = mixture.stems - masks.repeat(CELL_WIDTHS, axis=3) * mix
    low_stems = mixture.stems[..., :HEARD_BINS] * np.float32(_STORED_GAIN)
    return {
        "stems": low_stems.view(np.float32).astype(np.float16),
        "masks": masks[..., :HEARD_BINS].astype(np.float16),
        "features": band_features[..., :HEARD_BINS].astype(np.float16),
        "upper": low_band.upper_features(masks[:, 0], band_features).astype(np.float16),
        "known": mixture.is_known,
        "high_error": _squares(errors[..., _WHOLE_BINS:]),
    }


def low_band_example(stored: Record) -> LowBandExample:
    # The studio's effects work on spectra, and leave a trace there that no real mix has.
    stems = low_band.consistent(stored["stems"].astype(np.float32).view(np.complex64) / _STORED_GAIN)
    mix = stems.sum(axis=0)
    masks = stored["masks"].astype(np.float32)
    taps = low_band.filter_taps(mix, masks)
    errors = stems[:NAMED_STEMS] - low_band.consistent(masks[:NAMED_STEMS] * mix)
    return LowBandExample(
        low=low_band.low_features(taps[0], masks[:, 0], stored["features"].astype(np.float32)),
        upper=stored["upper"].astype(np.float32),
        taps=taps,
        weight_scales=low_band.weight_scales(masks[:, 0]),
        wanted=errors[..., :LOW_BINS].transpose(1, 2, 3, 0),
        other_error=stored["high_error"][:NAMED_STEMS] + _squares(errors[..., LOW_BINS:_WHOLE_BINS]),
        is_known=stored["known"][:NAMED_STEMS],
    )


def shards(folder: Path, count: int, network: Path) -> list[Array]:
    """Return `count` arrays of SHARD_EXAMPLES records, mapped from disk. Those that `folder` lacks are made."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number}.npy" for number in range(count)]
    for number, path in enumerate(paths):
        if path.exists():
            continue
        mixer = StemMixer()
        rng = np.random.default_rng([_SEED, number])
        records = [record(mixer.draw(rng), network) for _ in range(SHARD_EXAMPLES)]
        layout = [(name, array.dtype, array.shape) for name, array in records[0].items()]
        np.save(folder / "partial.npy", np.array([tuple(each.values()) for each in records], layout))
        (folder / "partial.npy").replace(path)
    return [np.load(path, mmap_mode="r") for path in paths]
