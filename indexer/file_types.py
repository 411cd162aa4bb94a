"""Tell music from the other files in a music folder."""

import re

AUDIO_SUFFIXES = frozenset(
    b"aac ac3 aif aifc aiff alac amr ape au caf dff dsf dts flac m4a m4b mka mp1 mp2 mp3 mpc mpp oga ogg opus "
    b"ra shn spx tak tta w64 wav wave wma wv".split()
)
"""A file named like this is reported if it does not decode. Any other is tried only if it starts like audio."""

VIDEO_SUFFIXES = frozenset(b"3gp asf avi flv m2ts m4v mkv mov mp4 mpeg mpg ogv ts vob webm wmv".split())
"""A cue sheet may divide a file named like this too."""

SCORE_SUFFIXES = frozenset(b"kar mid midi musicxml mxl rmi txt xml".split())
_SCORE_WORDS = {
    b"xml": re.compile(b"score-"),
    b"txt": re.compile(rb"#\s*BPM\s*:", re.IGNORECASE),
}

SIGNATURE_BYTES = 16
_SIGNATURES = re.compile(
    rb"ID3[\x02-\x04]|fLaC|OggS\0|(RIFF|RIFX|RF64)....WAVE|riff\x2e\x91|FORM....AIF|....ftyp|MAC |wvpk|MPCK|MP\+|TTA1"
    rb"|DSD |FRM8|tBaK|ajkg|caff|\.snd|#!AMR|\.ra\xfd|\.RMF|ADIF|\x0b\x77|\x7f\xfe\x80\x01"
    rb"|\x30\x26\xb2\x75|\x1a\x45\xdf\xa3|\xff[\xe2\xe3\xf0-\xfd]",
    re.DOTALL,
)
_UNFINISHED = (b".part", b".partial", b".crdownload", b".!qb", b".!ut", b".tmp")
_HOUSEKEEPING = frozenset(
    name.encode()
    for name in (
        *("@eadir", "#recycle", "#snapshot", "@recycle", "@recently-snapshot", "@sharebin", "@tmp"),
        *("$recycle.bin", "recycler", "system volume information", "lost+found", "__macosx", "network trash folder"),
        *(".appledouble", ".appledb", ".spotlight-v100", ".fseventsd", ".temporaryitems", ".@__thumb", ".git"),
        *(".snapshot", ".snapshots", ".zfs", ".stversions", ".recycle", ".sync"),
    )
)


def suffix(name: bytes) -> bytes:
    """Return what follows the last dot, in lower case."""
    return name.rpartition(b".")[2].lower() if b"." in name else b""


def starts_like_audio(head: bytes) -> bool:
    return _SIGNATURES.match(head) is not None


def is_score(path: bytes) -> bool:
    """Go by the name, except that most .xml and .txt files in music folders are something else."""
    if suffix(path) not in _SCORE_WORDS:
        return suffix(path) in SCORE_SUFFIXES
    with open(path, "rb") as file:
        return _SCORE_WORDS[suffix(path)].search(file.read(4096).replace(b"\0", b"")) is not None


def is_housekeeping_folder(name: bytes) -> bool:
    """Recognise bins, snapshots and thumbnail stores. Other names with a dot are music: "...And Justice for All"."""
    name = name.lower()
    return name in _HOUSEKEEPING or name.startswith(b".trash")


def is_litter(name: bytes) -> bool:
    """Recognise resource forks and unfinished downloads."""
    return name[:2] == b"._" or name.lower().endswith(_UNFINISHED)
