"""Run a benchmark's experiments, and print their results as the tables that the docs hold."""

import argparse
from collections.abc import Callable, Iterable, Sequence


def table(header: Sequence[object], rows: Iterable[Sequence[object]], digits: int = 2) -> None:
    def line(cells: Sequence[object]) -> str:
        texts = (
            f"{cell:.{digits}f}" if hasattr(cell, "is_integer") and not isinstance(cell, int) else cell
            for cell in cells
        )
        return "| " + " | ".join(map(str, texts)) + " |"

    print(line(header), "|" + "---|" * len(header), sep="\n")
    for row in rows:
        print(line(row), flush=True)


def run(description: str | None, *experiments: Callable[[], None]) -> None:
    """Run the experiments that the command line names, or all."""
    by_name = {experiment.__name__: experiment for experiment in experiments}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=", ".join(by_name))
    for name in parser.parse_args().names or by_name:
        if name not in by_name:
            parser.error(f"choose from {', '.join(by_name)}")
        print(f"\n{name}: {by_name[name].__doc__}\n", flush=True)
        by_name[name]()
