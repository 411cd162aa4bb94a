"""Find the files of a Demucs model: in a folder, or in the Hugging Face hub's cache, downloading them if need be.

Demucs's own `get_model` is not used: it asks the hub at every call, and silently falls back on pickles from elsewhere.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...dsp.separation.demucs_model import Bag
from ...indexer.errors import describe
from ..errors import TimbrelError, UnreadableFileError
from .separators import DEMUCS_REPOSITORIES

NETWORK_SUFFIXES = (".safetensors", ".th")
LARGEST_LIST_BYTES = 10_000  # the published ones have under 200
MOST_NETWORKS = 16  # the published models have up to four


def _positive(value: float) -> float:
    if not 0 < float(value) < math.inf:
        raise ValueError(value)
    return float(value)


def _read_bag(path: Path, file_of: Callable[[str], Path]) -> Bag:
    """Read a model's .yaml file. It lists the networks by their signatures, and `file_of` finds each."""
    import yaml

    with open(path, "rb") as file:
        data = file.read(LARGEST_LIST_BYTES + 1)
    try:
        listed = yaml.load(data, yaml.BaseLoader)  # all as text, since a signature such as 12345678 looks like a number
        signatures = listed["models"]
        is_list_of_names = isinstance(signatures, list) and all(isinstance(each, str) for each in signatures)
        if len(data) > LARGEST_LIST_BYTES or not is_list_of_names or not 1 <= len(signatures) <= MOST_NETWORKS:
            raise ValueError(path)
        weights = tuple(tuple(map(float, row)) for row in listed["weights"]) if "weights" in listed else None
        segment = _positive(listed["segment"]) if "segment" in listed else None
    except (yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise UnreadableFileError(
            f"{path} does not describe a Demucs model; it should list up to {MOST_NETWORKS} networks, "
            "as in models: ['955717e8']"
        ) from error
    return Bag(tuple(map(file_of, signatures)), weights, segment)


def _files_in(folder: Path, *suffixes: str) -> list[Path]:
    """List the files with these suffixes, in their order. macOS leaves hidden twins on some disks."""
    files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    return [path for suffix in suffixes for path in files if path.suffix == suffix]


def _network_file(folder: Path, signature: str) -> Path:
    for path in _files_in(folder, *NETWORK_SUFFIXES):
        if signature in (path.stem, path.stem.rpartition("-")[0]):  # Demucs may add a checksum to the name
            return path
    raise UnreadableFileError(f"{folder} lacks the network {signature!r}; add its .safetensors or .th file")


def on_disk(path: Path) -> Bag:
    """Return the model that `path` is: a .yaml file, one network, or a folder with just one model."""
    if path.is_dir():
        found = _files_in(path, ".yaml") or _files_in(path, *NETWORK_SUFFIXES)
        if not found:
            raise UnreadableFileError(f"{path} holds no Demucs model; it needs a .safetensors or .th file")
        if len(found) > 1:
            raise UnreadableFileError(f"{path} holds several models; name one, such as {found[0]}")
        (path,) = found
    if path.is_file() and path.suffix == ".yaml":
        return _read_bag(path, lambda signature: _network_file(path.parent, signature))
    if path.is_file() and path.suffix in NETWORK_SUFFIXES:
        return Bag((path,))
    raise UnreadableFileError(f"{path} is no Demucs model; name a folder, or a .yaml, .safetensors or .th file")


@contextmanager
def _no_progress_bars() -> Iterator[None]:
    """The hub's bars would tear the caller's."""
    from huggingface_hub import utils

    were_shown = not utils.are_progress_bars_disabled()
    utils.disable_progress_bars()
    try:
        yield
    finally:
        if were_shown:
            utils.enable_progress_bars()


def _download(name: str, file_name: str) -> Path:
    import huggingface_hub as hub

    repository = DEMUCS_REPOSITORIES[name]
    try:
        # With no network this fails at once, where the download would retry for half a minute.
        hub.get_hf_file_metadata(hub.hf_hub_url(repository, file_name))
        with _no_progress_bars():
            return Path(hub.hf_hub_download(repository, file_name))
    except Exception as error:  # the hub's client, its HTTP library and the disk each have errors of their own
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"the hub answered {status}" if status else describe(error)
        raise TimbrelError(
            f"{name} could not be downloaded ({cause}); try again later, or give its folder with `model=`"
        ) from error


def from_hub(name: str, tell: Callable[[str], None]) -> Bag:
    """Return a published model. The hub is asked only for files that are not cached, and `tell` is called first."""
    import huggingface_hub as hub

    has_told = False

    def fetch(file_name: str) -> Path:
        nonlocal has_told
        cached = hub.try_to_load_from_cache(DEMUCS_REPOSITORIES[name], file_name)
        if isinstance(cached, str):
            return Path(cached)
        if not has_told:
            tell(f"downloading the Demucs model {name} from the Hugging Face hub into {hub.constants.HF_HUB_CACHE}")
            has_told = True
        return _download(name, file_name)

    return _read_bag(fetch(f"{name}.yaml"), lambda signature: fetch(f"{signature}.safetensors"))
