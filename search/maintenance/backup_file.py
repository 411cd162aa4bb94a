"""The ZIP file of a backup. docs/backups.md describes it.

It is a stored format: every later release must read what this one writes.
"""

import io
import json
import os
import wave
import zipfile
import zlib
from pathlib import Path
from typing import Annotated
from urllib.parse import quote, unquote_to_bytes

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from ...dsp import descriptors
from ...dsp.descriptors import Value
from ...dsp.scores.limits import LARGEST_BYTES
from ...store import paths
from ...store.tables.models import TAUGHT_RATE
from ...store.tables.scores import LineUp, LinkedScore, PlayedPart
from ...store.tables.sounds import Span
from ...store.user_data import MusicFolder, RecordingData, UserData
from ..errors import TimbrelError, UnreadableFileError

FORMAT = 1
MANIFEST = "timbrel-backup.json"
LARGEST_MANIFEST_BYTES = 100_000_000  # a corrected track takes about 300
LARGEST_LINE_UP_BYTES = 10_000_000  # a symphony's takes about 50,000
LARGEST_TOTAL_BYTES = 1_000_000_000  # unpacked
MOST_ENTRIES = 1_000_000  # JSON objects and lists in the manifest
_TAUGHT_BYTES = range(2 * TAUGHT_RATE, 2 * TAUGHT_RATE * 600)  # from a second to ten minutes
_LAST_SECOND = 1e7
# RuntimeError is also what zipfile raises for a password, and json for deep nesting.
_MALFORMED = (
    zipfile.BadZipFile,
    zlib.error,
    wave.Error,
    EOFError,
    OSError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)

_Digest = Annotated[str, Field(pattern=r"^([0-9a-f]{2}){8,64}$")]
_Name = Annotated[str, Field(pattern=r"^[^\p{C}]{1,40}$")]
_Escaped = Annotated[str, Field(max_length=100_000)]
"""Bytes, with those that are not plain ASCII written as in a URL, since a file's name need not be Unicode."""
_Seconds = Annotated[float, Field(ge=0, le=_LAST_SECOND)]


class _Entry(BaseModel):
    model_config = ConfigDict(strict=True)


class _ScoreEntry(_Entry):
    name: _Escaped
    member: str
    line_up: str | None = None
    """The member that holds it. Earlier releases neither write nor read one."""


class _PartEntry(_Entry):
    name: Annotated[str, Field(max_length=200)]
    label: _Name
    ranges: list[tuple[_Seconds, _Seconds]]


_LINE_UP = TypeAdapter(list[_PartEntry])


class _RecordingEntry(_Entry):
    audio: _Digest
    start: _Seconds
    end: _Seconds | None
    path: _Escaped
    corrections: dict[_Name, bool]
    score: _ScoreEntry | None
    descriptors: dict[_Name, Annotated[float, Field(allow_inf_nan=False)] | _Name | None] = {}


class _FolderEntry(_Entry):
    path: Annotated[_Escaped, Field(min_length=1)]
    excludes: list[_Escaped]
    sample: list[_Digest]


class _Manifest(_Entry):
    format: int
    recordings: list[_RecordingEntry]
    taught: dict[_Name, str]
    """The member that holds each instrument's example sound."""
    folders: list[_FolderEntry]
    cache_limit: Annotated[int, Field(ge=0, lt=2**63)] | None


def _escaped(name: bytes) -> str:
    return quote(name, safe="/\\ :*?[]()&,'!+#")


def _unescaped(text: str) -> bytes:
    name = unquote_to_bytes(text)
    if b"\0" in name:
        raise ValueError("a name holds a zero byte")
    return paths.valid_here(name)


def _as_wav(samples: bytes) -> bytes:
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as sound:
        sound.setparams((1, 2, TAUGHT_RATE, 0, "NONE", ""))
        sound.writeframes(samples[: len(samples) // 2 * 2])
    return buffer.getvalue()


def _from_wav(data: bytes) -> bytes:
    with wave.open(io.BytesIO(data)) as sound:
        samples = sound.readframes(len(data))
        if sound.getparams()[:3] != (1, 2, TAUGHT_RATE) or len(samples) not in _TAUGHT_BYTES[::2]:
            raise ValueError("a taught sound has the wrong form")
    return bytes(samples)


def _line_up_json(line_up: LineUp) -> bytes:
    return json.dumps([part._asdict() for part in line_up]).encode()


def _line_up_from(data: bytes) -> LineUp:
    parts = _LINE_UP.validate_json(data)
    if any(start > end for part in parts for start, end in part.ranges):
        raise ValueError("a part of a score stops before it starts")
    return tuple(PlayedPart(part.name, part.label, part.ranges) for part in parts)


def write(path: Path, data: UserData) -> None:
    members: dict[str, bytes] = {}

    def member(pattern: str, content: bytes) -> str:
        name = pattern.format(len(members) + 1)
        members[name] = content
        return name

    def score_entry(score: LinkedScore) -> _ScoreEntry:
        return _ScoreEntry(
            name=_escaped(score.name),
            member=member("scores/{}", score.data),
            line_up=member("line-ups/{}.json", _line_up_json(score.line_up)) if score.line_up else None,
        )

    def recording_entry(span: Span, recording: RecordingData) -> _RecordingEntry:
        return _RecordingEntry(
            audio=span.digest.hex(),
            start=span.start,
            end=span.end,
            path=_escaped(recording.path),
            corrections=recording.corrections,
            descriptors=recording.descriptors,
            score=score_entry(recording.score) if recording.score else None,
        )

    def folder_entry(folder: MusicFolder) -> _FolderEntry:
        excludes = [_escaped(os.fsencode(pattern)) for pattern in folder.excludes]
        sample = [digest.hex() for digest in folder.sample]
        return _FolderEntry(path=_escaped(folder.path), excludes=excludes, sample=sample)

    manifest = _Manifest(
        format=FORMAT,
        recordings=[recording_entry(*pair) for pair in data.recordings.items()],
        taught={name: member("taught/{}.wav", _as_wav(sound)) for name, sound in data.taught.items()},
        folders=[folder_entry(folder) for folder in data.folders],
        cache_limit=data.cache_limit,
    )
    members[MANIFEST] = manifest.model_dump_json(indent=1).encode()
    if len(members[MANIFEST]) > LARGEST_MANIFEST_BYTES or sum(map(len, members.values())) > LARGEST_TOTAL_BYTES:
        raise TimbrelError("the library holds more than a backup can; copy its folder while no timbrel runs")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def _member(archive: zipfile.ZipFile, name: str, largest: int) -> bytes:
    info = archive.getinfo(name)
    if info.file_size > largest:
        raise ValueError(f"{name} has more than {largest // 10**6} MB")
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without a bound
        raise ValueError(f"{name} is packed in an unknown way")
    with archive.open(info) as file:
        return file.read(info.file_size + 1)


def _manifest(archive: zipfile.ZipFile, path: Path) -> _Manifest:
    text = _member(archive, MANIFEST, LARGEST_MANIFEST_BYTES)
    if text.count(b"{") + text.count(b"[") > MOST_ENTRIES:
        raise ValueError(f"it has more than {MOST_ENTRIES:,} entries")
    fields = json.loads(text)
    if fields["format"] > FORMAT:
        raise TimbrelError(f"{path} was written by a newer Timbrel; upgrade Timbrel to restore it")
    return _Manifest.model_validate(fields)


def _linked_score(archive: zipfile.ZipFile, entry: _ScoreEntry) -> LinkedScore:
    line_up = _line_up_from(_member(archive, entry.line_up, LARGEST_LINE_UP_BYTES)) if entry.line_up else ()
    return LinkedScore(_unescaped(entry.name), _member(archive, entry.member, LARGEST_BYTES), line_up)


def _checked(values: dict[str, Value]) -> dict[str, Value]:
    """Refuse a value that its descriptor cannot have. Those of a later release's descriptors are kept for it."""
    for name, value in values.items():
        descriptor = descriptors.named(name)
        if descriptor and value is not None and descriptor.read(str(value)) != value:
            raise ValueError(f"{value!r} is no {name}")
    return values


def _user_data(archive: zipfile.ZipFile, manifest: _Manifest) -> UserData:
    linked = [entry.score for entry in manifest.recordings if entry.score]
    names = [name for score in linked for name in (score.member, score.line_up) if name]
    names += manifest.taught.values()
    if sum(archive.getinfo(name).file_size for name in names) > LARGEST_TOTAL_BYTES:
        raise ValueError(f"it unpacks to more than {LARGEST_TOTAL_BYTES // 10**6:,} MB")
    data = UserData(cache_limit=manifest.cache_limit)
    for entry in manifest.recordings:
        recording = RecordingData(_unescaped(entry.path), entry.corrections, descriptors=_checked(entry.descriptors))
        if entry.score:
            recording.score = _linked_score(archive, entry.score)
        data.recordings[Span(bytes.fromhex(entry.audio), entry.start, entry.end)] = recording
    for name, member in manifest.taught.items():
        data.taught[name] = _from_wav(_member(archive, member, LARGEST_BYTES))
    for folder in manifest.folders:
        excludes = [os.fsdecode(_unescaped(pattern)) for pattern in folder.excludes]
        data.folders.append(MusicFolder(_unescaped(folder.path), excludes, list(map(bytes.fromhex, folder.sample))))
    return data


def read(path: Path) -> UserData:
    """Read and check a whole backup."""
    if not path.is_file():
        raise UnreadableFileError(f"{path} is not a file; name one that `timbrel backup` wrote")
    with open(path, "rb") as file:
        try:
            if os.fstat(file.fileno()).st_size > LARGEST_TOTAL_BYTES:
                raise ValueError(f"it has more than {LARGEST_TOTAL_BYTES // 10**6:,} MB")
            with zipfile.ZipFile(file) as archive:
                return _user_data(archive, _manifest(archive, path))
        except _MALFORMED as error:
            cause = str(error).partition("\n")[0][:200]
            raise UnreadableFileError(
                f"{path} is not a Timbrel backup, or is damaged ({cause}); name one that `timbrel backup` wrote"
            ) from error
