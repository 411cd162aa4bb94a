"""A plugin for beets, which stores Timbrel's answers on its items. docs/beets.md describes it.

It uses only Timbrel's public API, and writes to no music file.
"""

import os
from collections.abc import Iterable, Sequence
from optparse import Values
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from beets import ui
from beets.dbcore import query, types
from beets.library import Album, Item
from beets.library import Library as BeetsLibrary
from beets.plugins import BeetsPlugin

import timbrel

if TYPE_CHECKING:
    from timbrel import Library, Track

SEPARATOR = "; "


class _NameQuery(query.SubstringQuery):
    """Matches a whole name, so that "harp" finds no harpsichord."""

    @classmethod
    def string_match(cls, pattern: str, value: str) -> bool:
        return not pattern or pattern.casefold() in value.casefold().split(SEPARATOR)


class _KeyQuery(query.SubstringQuery):
    """Matches a key as "A minor" or "Am", or every key of a mode as "minor"."""

    @classmethod
    def string_match(cls, pattern: str, value: str) -> bool:
        return pattern.casefold() in ("", *value.split()[1:]) or (bool(value) and _short(pattern) == _short(value))


class _Names(types.String):
    query = _NameQuery


class _Key(types.String):
    query = _KeyQuery


def _short(key: str) -> str | None:
    """Spell a key as beets does, such as "D#m" for E flat minor."""
    # Its own shortening of " minor" would swallow a sharp sign.
    # Through the field, since its type has moved between beets' modules.
    return str(Item._parse("initial_key", key.lower().replace(" major", "").replace(" minor", "m")))


def _fields(track: "Track") -> dict[str, Any]:
    return {
        "timbrel_instruments": SEPARATOR.join([*track.instruments, *["drums"] * track.drums]),
        "timbrel_drums": track.drums,
        "timbrel_drum_share": track.drum_share,
        **{f"timbrel_{name}": track.descriptors[name] for name in ("tempo", "key", "energy")},
    }


def _real_path(path: bytes | Path) -> Path:
    return Path(os.path.realpath(os.fsdecode(path)))


def _folders_to_index(library: "Library", music: Path, items: Iterable[Item], *, is_all: bool) -> list[Path]:
    """Return the items' folders. Beets' own `music` folder stands for those in it, so that Timbrel learns it whole."""
    is_known = any(music.is_relative_to(folder.path) for folder in library.status().folders)
    folders = {_real_path(os.path.dirname(item.path)) for item in items if os.path.isfile(item.path)}
    if is_all or not is_known:
        folders = {music if folder.is_relative_to(music) else folder for folder in folders}
    return sorted(folder for folder in folders if folders.isdisjoint(folder.parents))


class TimbrelPlugin(BeetsPlugin):
    item_types: ClassVar[dict[str, types.Type[Any, Any]]] = {
        "timbrel_instruments": _Names(),
        "timbrel_drums": types.BOOLEAN,
        "timbrel_drum_share": types.Float(2),
        "timbrel_tempo": types.Float(1),
        "timbrel_key": _Key(),
        "timbrel_energy": types.Float(2),
    }

    def __init__(self) -> None:
        super().__init__()
        self.config.add({"auto": False, "fill": False, "library": None, "jobs": None})
        self._imported: list[int | None] = []
        if self.config["auto"].get(bool):
            self.register_listener("item_imported", self._note_item)
            self.register_listener("album_imported", self._note_album)
            self.register_listener("import", self._after_import)

    def commands(self) -> list[ui.Subcommand]:
        command = ui.Subcommand("timbrel", help="store instruments, tempo, key and energy, as Timbrel hears them")
        command.parser.set_usage("beet timbrel [--fill] [QUERY]")
        command.parser.add_option("--fill", action="store_true", help="also fill empty bpm and initial_key fields")
        command.func = self._command
        return [command]

    def _command(self, lib: BeetsLibrary, opts: Values, args: list[str]) -> None:
        fill = opts.fill or self.config["fill"].get(bool)
        try:
            self._update(lib, list(lib.items(args)), fill=fill, is_all=not args)
        except timbrel.TimbrelError as error:
            raise ui.UserError(f"timbrel: {error}") from error  # type: ignore[attr-defined]

    def _note_item(self, lib: BeetsLibrary, item: Item) -> None:
        self._imported.append(item.id)

    def _note_album(self, lib: BeetsLibrary, album: Album) -> None:
        self._imported += [item.id for item in album.items()]

    def _after_import(self, lib: BeetsLibrary, paths: list[bytes]) -> None:
        """This waits for the end of the import, when the files are in their places and one run can analyse them all."""
        items = [item for number in self._imported if number and (item := lib.get_item(number))]
        self._imported = []
        try:
            self._update(lib, items, fill=self.config["fill"].get(bool), is_all=False)
        except timbrel.TimbrelError as error:
            self._log.error("{}; then run `beet timbrel`", error)

    def _update(self, lib: BeetsLibrary, items: Sequence[Item], *, fill: bool, is_all: bool) -> None:
        if not items:
            return
        library = timbrel.Library(self.config["library"].as_filename() if self.config["library"].get() else None)
        tracks = self._indexed(library, _folders_to_index(library, _real_path(lib.directory), items, is_all=is_all))
        changed = 0
        with lib.transaction():
            for item in items:
                track = tracks.get(_real_path(item.path)) or self._by_other_path(library, item)
                changed += bool(track and self._store(item, track, fill=fill))
        self._log.info("updated {} of {} items", changed, len(items))

    def _indexed(self, library: "Library", folders: list[Path]) -> dict[Path, "Track"]:
        """Index the folders, and return their tracks by path. One that a cue sheet divides has no single answer."""
        if not folders:
            return {}
        stages = set()

        def announce(progress: timbrel.Progress) -> None:
            if progress.stage not in stages and progress.total:
                stages.add(progress.stage)
                self._log.info("{} {} files", progress.stage.lower(), progress.total)

        library.index(*folders, jobs=self.config["jobs"].get(), progress=announce)
        tracks = library.export(timbrel.Filters(folder=folders))
        return {track.path: track for track in tracks if track.cue_number is None}

    def _by_other_path(self, library: "Library", item: Item) -> "Track | None":
        """Find a file that Timbrel lists under another of its links, or say why it has no answer."""
        try:
            return library.show(Path(os.fsdecode(item.path))).track
        except (timbrel.UnreadableFileError, timbrel.AmbiguousTrackError) as error:
            self._log.warning("skipped {}: {}", item, str(error).partition(";")[0])
            return None

    def _store(self, item: Item, track: "Track", *, fill: bool) -> bool:
        """Set an item's fields, and tell whether any has changed. A value that the track lacks leaves no field."""
        fields = _fields(track)
        if fill and not item.bpm and fields["timbrel_tempo"]:
            fields["bpm"] = round(fields["timbrel_tempo"])
        if fill and not item.initial_key and fields["timbrel_key"]:
            fields["initial_key"] = _short(fields["timbrel_key"])
        changes = {name: value for name, value in fields.items() if item.get(name, with_album=False) != value}
        for name, value in changes.items():
            if value is None:
                del item[name]
            else:
                item[name] = value
        if changes:
            item.store()
        return bool(changes)
