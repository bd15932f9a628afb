"""Run `remix bench --align` on a corpus, and put its tables in the manual.

python -m benchmarks.ranking_table CORPUS [--output DIR] [--jobs N]
"""

import argparse
import re
import tempfile
from pathlib import Path

from assess.bench import Settings, run_benchmark
from assess.bench.tables import compensation_table, ranking_table
from assess.report.text import Table
from cli.terminal import print_line
from remixer.io.text import read_text, write_text

_PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarking.md"
_SECTION = re.compile(r"(?<=<!-- ranking -->\n).*(?=<!-- end of ranking -->)", re.DOTALL)


def _markdown(table: Table) -> str:
    rule = ["---", *["--:"] * (len(table.headings) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (table.headings, rule, *table.rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--output", type=Path, help="keep the results and the report here")
    parser.add_argument("--jobs", type=int, default=1, help="more than 1 skews the speeds")
    options = parser.parse_args()
    keep = options.output is not None
    settings = Settings(align=True, hearing=keep, excerpts=keep)
    with tempfile.TemporaryDirectory() as scratch:
        output = options.output or scratch
        result = run_benchmark(options.corpus, output, settings=settings, jobs=options.jobs)
    if result.failures:
        raise SystemExit("\n".join(map(str, result.failures)))
    text = (
        f"\nVocals at +12 dB: medians over {result.basis}.\n\n"
        f"{_markdown(ranking_table(result.standings, settings))}\n"
        f"{result.verdict.headline}\n\n"
        "Plain → compensated:\n\n"
        f"{_markdown(compensation_table(result.standings, settings))}\n"
    )
    write_text(_PAGE, _SECTION.sub(lambda _: text, read_text(_PAGE)))
    print_line(f"rewrote the ranking in {_PAGE}")
    print(text)


if __name__ == "__main__":
    main()
