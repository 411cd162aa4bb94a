"""Training examples for the separator: real songs remixed, parts of different songs, and parts over real recordings.

The probabilities and levels were set by judgement.
"""

from collections import defaultdict

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.separation.band_features import BINS, STEMS

from ..sources.karaoke import KARAOKE_RATE, karaoke_songs
from ..sources.multitracks import HELD_OUT_ARTISTS, STORED_RATE, Multitrack, Part, multitracks
from ..sources.paths import TRAINING
from ..sources.recordings import LabelledRecording, clips, instrument_samples, samples, songs, works
from ..synthesis import stems as rendered
from ..synthesis.notes import pick
from . import excerpts, studio
from .mixtures import RecordingPool
from .stem_examples import BASS, DRUMS, RESIDUAL, VOICE, Layer, Mixture, Stems, mixture, part_layer, stems_of

LARGEST_RETUNING = 0.3  # octaves
CUT_SECONDS = 4  # of a source, at the highest speed
SILENT = 0.12  # the probability that a stem is left out
MONO = 0.22  # of the examples; without these, the network would lean on positions alone
UNPLACED = 0.25  # of the examples; their parts get no width, position or room
# The sources' guitars and drums are thinner than those of the held-out songs, whose low notes went to the bass.
BOOMY = 0.4
# Each stem's mean level, and the probabilities of its effects.
_DECIBELS = {VOICE: 0.0, DRUMS: 0.0, BASS: -2.5, RESIDUAL: 0.0}
_REVERBERANT = {VOICE: 0.55, DRUMS: 0.2, BASS: 0.02, RESIDUAL: 0.3}
_WIDENED = {VOICE: 0.1, DRUMS: 0.6, BASS: 0.06, RESIDUAL: 0.45}
_DISTORTED = {VOICE: 0.12, DRUMS: 0.25, BASS: 0.25, RESIDUAL: 0.12}
# How often a stranger is a real band's part, and a recording of its own. The rest are rendered.
_STRANGERS = {VOICE: (0.55, 0.43), DRUMS: (0.68, 0.03), BASS: (0.62, 0.03), RESIDUAL: (0.55, 0.22)}
# The kinds of rendered stem that bands mostly have.
_BAND_KINDS = ("piano", "synthesizer", "synth strings", "electric piano", "organ", "acoustic guitar", "electric guitar")


def _recording_stems(recording: LabelledRecording, *, is_captioned: bool) -> Stems:
    stems = stems_of(recording.line_up)
    return stems | {BASS, RESIDUAL} if is_captioned else stems  # captions often leave those out


class StemMixer:
    """Draws examples. One thread at a time may use it."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng()
        self._is_placed = True
        kept = [song for song in multitracks() if song.group not in HELD_OUT_ARTISTS]
        self._songs: dict[str, list[Multitrack]] = {"any": [song for song in kept if len(song.parts) > 1]}
        self._songs |= {stem: [song for song in kept if self._parts(song, stem)] for stem in STEMS}
        self._weights = {stem: excerpts.weights(found) for stem, found in self._songs.items()}

        self._stems_of = {each.path: _recording_stems(each, is_captioned=True) for each in clips()}
        acoustic = songs() + works() + instrument_samples()
        self._stems_of |= {each.path: _recording_stems(each, is_captioned=False) for each in acoustic}
        by_stems = defaultdict(list)
        for recording in acoustic:
            by_stems[self._stems_of[recording.path]].append(recording)
        self._soloists = {
            stem: RecordingPool(by_stems[frozenset([stem])]) for stem in STEMS if by_stems[frozenset([stem])]
        }
        self._backings = RecordingPool([each for each in clips() if len(self._stems_of[each.path]) < len(STEMS)])
        self._singers = [samples(path, STORED_RATE) for path in sorted(TRAINING.glob("stems/voice/*"))]
        self._karaoke = karaoke_songs()

        self._rendered = np.asarray(rendered.load("training"))
        self._slots = defaultdict(list)
        for slot, kind in enumerate(rendered.SLOTS):
            stems = stems_of(rendered.kind_labels(kind))
            if len(stems) == 1 and kind != "bowed bass":
                self._slots[min(stems)] += [slot] * (4 if kind in _BAND_KINDS else 1)

    def draw(self, rng: Generator) -> Mixture:
        self._rng = rng
        self._is_placed = rng.random() > UNPLACED
        kinds = (self._remixed_song, self._strangers, self._rendered_passage, self._over_a_clip, self._karaoke_song)
        while True:
            layers = kinds[rng.choice(len(kinds), p=(0.33, 0.42, 0.06, 0.13, 0.06))]()
            has_known_stem = len(set().union(*(each.stems for each in layers if len(each.stems) > 1))) < len(STEMS)
            if has_known_stem and sum(studio.power(layer.spectra) for layer in layers) > 0.02:
                return mixture(layers, self._master_gains())

    def _master_gains(self) -> Array:
        """Change the tone and width of the whole. It may be mono, or lack its highest bands."""
        rng = self._rng
        width = 0 if rng.random() < MONO else 10 ** rng.normal(0, 0.1) * pick(rng, (-1, 1))
        gains = np.outer([1, width], studio.tone(rng, 1.5)).astype(np.float32)
        if rng.random() < 0.15:
            gains[:, rng.integers(BINS // 3, BINS) :] = 0
        return gains[:, None]

    def _remixed_song(self) -> list[Layer]:
        """Take a song's own parts, a little louder or softer, and a stranger in the place of some."""
        rng = self._rng
        song = self._song("any")
        start = excerpts.busy_start(song, song.parts, CUT_SECONDS, rng)
        speed = self._speed()
        levels = [excerpts.Excerpt(song, start).level(part, CUT_SECONDS) for part in song.parts]
        playing = [part for part, level in zip(song.parts, levels) if level > 0.01 * max(levels)]
        own = [self._part(part, start, speed) for part in playing]
        scale = np.sqrt(3 / (sum(studio.power(layer.spectra) for layer in own) + 1e-9))
        layers = [self._produced(layer, scale * self._gain(3)) for layer in own if rng.random() > SILENT]
        for stem in (VOICE, DRUMS, BASS):
            is_absent = not any(stem in layer.stems for layer in layers)
            if rng.random() < (0.6 if is_absent else 0.15):
                layers = [layer for layer in layers if layer.stems != {stem}]
                layers.append(self._stranger(stem))
        if rng.random() < 0.35:
            layers.append(self._stranger(RESIDUAL, decibels=-3))
        return layers

    def _strangers(self) -> list[Layer]:
        rng = self._rng
        layers = [self._stranger(stem) for stem in (VOICE, DRUMS, BASS) if rng.random() > SILENT]
        count = pick(rng, (0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3))
        return layers + [self._stranger(RESIDUAL, decibels=-1.5 * (count - 1)) for _ in range(count)]

    def _rendered_passage(self) -> list[Layer]:
        """Take a bass and other instruments that play the same chords."""
        rng = self._rng
        passage = self._rendered[rng.integers(len(self._rendered))]
        start = rng.uniform(0, rendered.SECONDS - CUT_SECONDS)
        speed = self._speed()
        layers = [self._stranger(stem) for stem in (VOICE, DRUMS) if rng.random() > 2 * SILENT]
        for stem in (BASS, RESIDUAL, RESIDUAL, RESIDUAL):
            if rng.random() > 2 * SILENT:
                layer = self._mono(passage[pick(rng, self._slots[stem])], RATE, stem, start, speed)
                layers.append(self._at_level(layer, _DECIBELS[stem] - 2 * (stem == RESIDUAL)))
        return layers

    def _over_a_clip(self) -> list[Layer]:
        """Add what a real clip lacks. All is mono, as the clip is, or the side would give the added parts away."""
        rng = self._rng
        recording = self._backings.draw(rng)
        stems = self._stems_of[recording.path]
        backing = Layer(self._anywhere(samples(recording.path), RATE), stems)
        layers = [self._produced(backing, self._gain(2) * np.sqrt(2.5 / (studio.power(backing.spectra) + 1e-9)))]
        layers += [self._stranger(stem) for stem in (VOICE, DRUMS) if stem not in stems and rng.random() < 0.8]
        for layer in layers:
            layer.spectra[1] = 0
        return layers

    def _karaoke_song(self) -> list[Layer]:
        backing, voice = pick(self._rng, self._karaoke)
        start = self._rng.uniform(0, len(voice) / KARAOKE_RATE - CUT_SECONDS)
        speed = self._speed()
        spectra = studio.filled(studio.cut(backing[None], KARAOKE_RATE, start, speed), self._rng)
        if self._rng.random() < 0.7:
            studio.widen(spectra, self._rng)
            spectra[1] *= np.linspace(0, 20, BINS, dtype=np.float32).clip(0, 0.7)  # the bass stays in the middle
        band = Layer(spectra, frozenset([DRUMS, BASS, RESIDUAL]))
        return [self._at_level(band, 4), self._at_level(self._mono(voice, KARAOKE_RATE, VOICE, start, speed), 0)]

    def _stranger(self, stem: str, decibels: float = 0) -> Layer:
        """Return a part from anywhere, with a power of about 1."""
        rng = self._rng
        of_a_band, of_a_soloist = _STRANGERS[stem]
        choice = rng.random()
        if choice < of_a_band:
            layer = self._of_a_band(stem)
        elif choice < of_a_band + of_a_soloist and stem == VOICE:
            is_karaoke = rng.random() < 0.6
            sound = pick(rng, self._karaoke)[1] if is_karaoke else pick(rng, self._singers)
            layer = self._mono(sound, KARAOKE_RATE if is_karaoke else STORED_RATE, stem)
        elif choice < of_a_band + of_a_soloist and stem in self._soloists:
            layer = self._mono(samples(self._soloists[stem].draw(rng).path), RATE, stem)
        else:
            passage = self._rendered[rng.integers(len(self._rendered))]
            layer = self._mono(passage[pick(rng, self._slots[stem])], RATE, stem)
        return self._at_level(layer, _DECIBELS[stem] + decibels)

    def _of_a_band(self, stem: str) -> Layer:
        rng = self._rng
        while True:
            song = self._song(stem)
            part = pick(rng, self._parts(song, stem))
            start = excerpts.busy_start(song, [part], CUT_SECONDS, rng)
            if excerpts.Excerpt(song, start).level(part, CUT_SECONDS) > excerpts.ACTIVE * part.usual_level:
                layer = self._part(part, start, self._speed() * self._detuning(stem))
                if layer.stems == {stem}:
                    return layer

    @staticmethod
    def _parts(song: Multitrack, stem: str) -> list[Part]:
        return [part for part in song.parts if stems_of(part.labels) == {stem}]

    def _song(self, stem: str) -> Multitrack:
        return self._songs[stem][self._rng.choice(len(self._songs[stem]), p=self._weights[stem])]

    def _speed(self) -> float:
        return float(2 ** self._rng.triangular(-LARGEST_RETUNING * 1.3, 0, LARGEST_RETUNING))

    def _detuning(self, stem: str) -> float:
        """Tune some guitars and keyboards down, so that low notes alone do not make a bass."""
        return self._rng.uniform(0.7, 0.95) if stem == RESIDUAL and self._rng.random() < 0.3 else 1.0

    def _gain(self, decibels: float) -> float:
        return float(10 ** self._rng.normal(0, decibels / 20))

    def _drive(self, stems: Stems) -> float:
        is_distorted = len(stems) == 1 and self._rng.random() < _DISTORTED[min(stems)]
        return self._rng.uniform(0.2, 1.2) if is_distorted else 0.0

    def _part(self, part: Part, start: float, speed: float) -> Layer:
        spectra = studio.cut(part.sound, STORED_RATE, start, speed, drive=self._drive(stems_of(part.labels)))
        return part_layer(part, studio.filled(spectra, self._rng))

    def _anywhere(self, sound: Array, rate: int, drive: float = 0.0) -> Array:
        """Cut the louder of two random places from (n,)."""
        starts = self._rng.uniform(0, max(0, len(sound) / rate - CUT_SECONDS), 2)
        start = max(starts, key=lambda each: sound[int(each * rate) :][: CUT_SECONDS * rate : 16].std())
        return studio.filled(studio.cut(sound[None], rate, start, self._speed(), drive=drive), self._rng)

    def _mono(self, sound: Array, rate: int, stem: str, start: float | None = None, speed: float = 1.0) -> Layer:
        stems = frozenset([stem])
        if start is None:
            return Layer(self._anywhere(sound, rate, self._drive(stems)), stems)
        spectra = studio.cut(sound[None], rate, start, speed, drive=self._drive(stems))
        return Layer(studio.filled(spectra, self._rng), stems)

    def _at_level(self, layer: Layer, decibels: float) -> Layer:
        gain = 10 ** (decibels / 20) * self._gain(3.5)
        return self._produced(layer, gain / np.sqrt(studio.power(layer.spectra) + 1e-9))

    def _produced(self, layer: Layer, gain: float) -> Layer:
        """Change a layer's tone, place and room, and multiply its level by `gain`."""
        rng = self._rng
        spectra = layer.spectra
        wanted_power = gain**2 * studio.power(spectra)
        spectra *= studio.tone(rng, rng.uniform(1, 4.5))
        if layer.stems == {RESIDUAL} and rng.random() < BOOMY:
            spectra *= studio.low_shelf(rng.uniform(130, 400), rng.uniform(4, 18))
        if layer.stems == {DRUMS} and rng.random() < BOOMY:
            spectra *= studio.low_shelf(rng.uniform(80, 160), rng.uniform(2, 10))
        if len(layer.stems) == 1 and self._is_placed:
            self._place(spectra, min(layer.stems))
        spectra *= np.float32(np.sqrt(wanted_power / (studio.power(spectra) + 1e-12)))
        return layer

    def _place(self, spectra: Array, stem: str) -> None:
        rng = self._rng
        is_narrow = studio.power(spectra[1]) < 0.01 * studio.power(spectra[0])
        if is_narrow and rng.random() < _WIDENED[stem]:
            studio.widen(spectra, rng)
            if stem == DRUMS:
                spectra[1] *= np.linspace(0, 6, BINS, dtype=np.float32).clip(0, 1)  # cymbals, but not the kick
        elif rng.random() < (0.55 if stem == RESIDUAL and is_narrow else 0.08):
            studio.pan(spectra, rng.uniform(-1, 1))
        if stem in (VOICE, RESIDUAL) and rng.random() < 0.15:
            studio.add_echo(spectra, rng)
        if rng.random() < _REVERBERANT[stem] * (1 if is_narrow else 0.4):
            studio.add_reverberation(spectra, rng)
