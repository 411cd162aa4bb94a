"""Index a music folder by how it sounds, and search it. docs/api.md describes the names that this package exports.

>>> from timbrel import Filters, Library
>>> cello_alone = Library().find(filters=Filters(only=["cello"]))
"""

import importlib
import logging
from typing import TYPE_CHECKING

__version__ = "0.2.0"

logging.getLogger(__name__).addHandler(logging.NullHandler())  # silent, until a program sets up logging

if TYPE_CHECKING:
    from .search import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        """Load the API at its first use. Worker processes import this package too, and need none of it."""
        if name == "__all__" or not name.startswith("_"):
            search = importlib.import_module(".search", __name__)
            if name in ("__all__", *search.__all__):
                return getattr(search, name)
        if name in globals():  # `search` itself, which that import has just added
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
