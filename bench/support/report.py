"""Run a benchmark's experiments, and print their results as the tables that the docs hold."""

import argparse
from collections.abc import Callable, Iterable, Sequence


def _cell_text(cell: object, digits: int) -> str:
    is_float = hasattr(cell, "is_integer") and not isinstance(cell, int)  # NumPy's float32 is no `float`
    return f"{cell:.{digits}f}" if is_float else str(cell)


def _line(cells: Sequence[object], digits: int) -> str:
    return "| " + " | ".join(_cell_text(cell, digits) for cell in cells) + " |"


def table(header: Sequence[object], rows: Iterable[Sequence[object]], digits: int = 2) -> None:
    """Print a Markdown table with `digits` decimals, each row as soon as it is computed."""
    print(_line(header, digits))
    print("|" + "---|" * len(header))
    for row in rows:
        print(_line(row, digits), flush=True)


def run(description: str | None, *experiments: Callable[[], None]) -> None:
    """Run the experiments that the command line names, or all. The docstring of each is printed as its heading."""
    by_name = {experiment.__name__: experiment for experiment in experiments}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=", ".join(by_name))
    for name in parser.parse_args().names or by_name:
        if name not in by_name:
            parser.error(f"choose from {', '.join(by_name)}")
        print(f"\n{name}: {by_name[name].__doc__}\n", flush=True)
        by_name[name]()
