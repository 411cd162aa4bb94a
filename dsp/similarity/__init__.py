"""Place tracks by their instrumentation: Fujihara's sparse coding, blended with the instrument scores."""
