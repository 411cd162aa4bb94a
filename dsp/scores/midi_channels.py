"""Follow what a MIDI file sets on a channel: whether it plays drums, and how far its pitch is bent."""

from dataclasses import dataclass, field

PERCUSSION_CHANNEL = 9
CHANNELS_OF_A_PORT = 16

# Controllers.
BANK_CONTROLLER = 0
_DATA, _FINE_DATA = 6, 38
_PORTAMENTO = 65
_UNREGISTERED_PARAMETER = (98, 99)
_PARAMETER_LOW, _PARAMETER_HIGH = 100, 101
_RESET = 121

_BEND_RANGE = [0, 0]  # registered parameters, by their two bytes
_COARSE_TUNING = [0, 2]
_GM2_DRUM_BANK, _GM2_MELODY_BANK = 120, 121
_XG_DRUM_BANKS = (126, 127)  # in Roland's GS, these hold the instruments of older modules
_WHEEL_CENTRE = 8192
_SWITCHED_ON = 64


@dataclass
class Channel:
    number: int
    """From 0, on its own port."""
    program: int | None = None
    bends: list[tuple[float, float]] = field(default_factory=list)
    """Each change of pitch as its tick, and the semitones by which notes then sound above their keys."""
    is_gliding: bool = False
    """Whether portamento is on."""
    _plays_drums: bool | None = None  # None until the file says
    _is_set_by_system: bool = False
    _wheel: float = 0.0  # from -1 to 1
    _range: float = 2.0  # semitones, as General MIDI has it
    _tuning: float = 0.0
    _parameter: list[int] = field(default_factory=lambda: [127, 127])

    @property
    def plays_drums(self) -> bool:
        return self.number == PERCUSSION_CHANNEL if self._plays_drums is None else self._plays_drums

    def set_drums(self, plays_drums: bool) -> None:
        """Follow a system message, which outranks any bank."""
        self._plays_drums = plays_drums
        self._is_set_by_system = True

    def _note_pitch(self, tick: int) -> None:
        semitones = self._tuning + self._range * self._wheel
        if semitones != (self.bends[-1][1] if self.bends else 0):
            self.bends.append((tick, semitones))

    def bend(self, tick: int, low: int, high: int) -> None:
        self._wheel = ((high << 7 | low) - _WHEEL_CENTRE) / _WHEEL_CENTRE
        self._note_pitch(tick)

    def _select_bank(self, bank: int, *, is_gs: bool) -> None:
        if self._is_set_by_system:
            return
        if bank == _GM2_DRUM_BANK or (bank in _XG_DRUM_BANKS and not is_gs):
            self._plays_drums = True
        elif bank == _GM2_MELODY_BANK or self.number != PERCUSSION_CHANNEL:  # many files send bank 0 to their drums
            self._plays_drums = False

    def control(self, tick: int, controller: int, value: int, *, is_gs: bool) -> None:
        """`is_gs` means that the file is for Roland's GS, whose banks mean something else."""
        if controller == BANK_CONTROLLER:
            self._select_bank(value, is_gs=is_gs)
        elif controller in (_PARAMETER_HIGH, _PARAMETER_LOW):
            self._parameter[controller == _PARAMETER_LOW] = value
        elif controller in _UNREGISTERED_PARAMETER:
            self._parameter = [127, 127]
        elif controller == _DATA and self._parameter == _BEND_RANGE:
            self._range = value
        elif controller == _FINE_DATA and self._parameter == _BEND_RANGE:
            self._range = int(self._range) + value / 100
        elif controller == _DATA and self._parameter == _COARSE_TUNING:
            self._tuning = value - 64
        elif controller == _PORTAMENTO:
            self.is_gliding = value >= _SWITCHED_ON
        elif controller == _RESET:
            self._wheel = 0
        self._note_pitch(tick)
