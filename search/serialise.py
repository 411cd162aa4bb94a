"""Turn results into JSON values."""

import json
from dataclasses import asdict
from typing import Any


class JsonResult:
    """Gives a result dataclass its `to_dict`. Paths become strings, and tuples lists."""

    def to_dict(self: Any) -> dict[str, Any]:
        """Return the fields as plain values that JSON can hold."""
        text = json.dumps(asdict(self), default=str)
        return dict(json.loads(text))
