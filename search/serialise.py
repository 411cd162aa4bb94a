"""Turn results into JSON values."""

import json
from dataclasses import asdict
from typing import Any


class JsonResult:
    def to_dict(self: Any) -> dict[str, Any]:
        """Return what `--format json` prints."""
        return dict(json.loads(json.dumps(asdict(self), default=str)))
