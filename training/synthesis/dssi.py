"""Play notes on a software synthesizer that is installed as a DSSI plugin. The structures are those of dssi.h."""

import ctypes
from collections import defaultdict
from ctypes import CFUNCTYPE, POINTER, Structure, c_char_p, c_int, c_uint8, c_uint32, c_ulong, c_void_p
from pathlib import Path

import numpy as np

from timbrel.dsp.arrays import Array

from .notes import MidiNote

_BLOCK = 64  # samples; notes start at its edges
_NOTE_ON = 6
_NOTE_OFF = 7
_AUDIO_OUTPUT = 0x8 | 0x2


class _Ladspa(Structure):
    _fields_ = [
        ("id", c_ulong),
        ("label", c_char_p),
        ("properties", c_int),
        ("names", c_char_p * 3),
        ("port_count", c_ulong),
        ("port_kinds", POINTER(c_int)),
        ("port_names", POINTER(c_char_p)),
        ("unused", c_void_p * 2),
        ("instantiate", CFUNCTYPE(c_void_p, c_void_p, c_ulong)),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_ulong, c_void_p)),
        ("unused_calls", c_void_p * 5),
        ("cleanup", CFUNCTYPE(None, c_void_p)),
    ]


class _Event(Structure):
    _fields_ = [
        ("kind", c_uint8),
        ("unused", c_uint8 * 15),
        ("channel", c_uint8),
        ("pitch", c_uint8),
        ("velocity", c_uint8),
        ("unused_data", c_uint32 * 2),
    ]


class _Dssi(Structure):
    _fields_ = [
        ("version", c_int),
        ("ladspa", POINTER(_Ladspa)),
        ("unused", c_void_p * 4),
        ("run_synth", CFUNCTYPE(None, c_void_p, c_ulong, POINTER(_Event), c_ulong)),
    ]


def _events_by_block(notes: list[MidiNote], rate: int) -> dict[int, list[_Event]]:
    events = defaultdict(list)
    for note in notes:
        first = max(0, int(note.start * rate) // _BLOCK)
        last = max(first + 1, int((note.start + note.length) * rate) // _BLOCK - 1)
        for block, kind in ((first, _NOTE_ON), (last, _NOTE_OFF)):
            events[block].append(_Event(kind=kind, pitch=int(note.pitch), velocity=int(note.velocity)))
    return events


def play(plugin: Path, controls: dict[str, float], notes: list[MidiNote], seconds: float, rate: int) -> Array:
    """Return the left channel (samples,) of a new instance. Controls that are not named are 0."""
    library = ctypes.CDLL(str(plugin))
    library.dssi_descriptor.restype = POINTER(_Dssi)
    dssi = library.dssi_descriptor(c_ulong(0)).contents
    ladspa = dssi.ladspa.contents
    instance = ladspa.instantiate(dssi.ladspa, rate)
    ports = np.zeros((ladspa.port_count, _BLOCK), np.float32)
    for number, port in enumerate(ports):
        port[0] = controls.get(ladspa.port_names[number].decode(), 0)
        ladspa.connect_port(instance, number, port.ctypes.data)
    left = ports[ladspa.port_kinds[: len(ports)].index(_AUDIO_OUTPUT)]

    events = _events_by_block(notes, rate)
    blocks = np.zeros((int(seconds * rate) // _BLOCK + 1, _BLOCK), np.float32)
    for number, block in enumerate(blocks):
        due = events.get(number, [])
        dssi.run_synth(instance, _BLOCK, (_Event * len(due))(*due), len(due))
        block[:] = left
    ladspa.cleanup(instance)
    return blocks.ravel()[: int(seconds * rate)]
