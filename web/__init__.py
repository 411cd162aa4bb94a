"""The local page and its JSON routes; see docs/web.md."""
