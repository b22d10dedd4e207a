"""Fuzzes one of Filmroom's own parsers with atheris: `python -m benchmarks.fuzz NAME`."""

import argparse
import sys
from pathlib import Path

import atheris

_MEMORY_MB, _SECONDS_AN_INPUT = 512, 10


def main() -> None:
    with atheris.instrument_imports(include=["filmroom"]):
        from support.fuzzing import TARGETS

    parser = argparse.ArgumentParser(prog="benchmarks.fuzz", description=__doc__)
    parser.add_argument("name", choices=TARGETS)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"), help="keeps the corpus")
    arguments = parser.parse_args()
    check, seeds = TARGETS[arguments.name]
    corpus = arguments.folder / arguments.name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = {
        "max_total_time": arguments.seconds,
        "rss_limit_mb": _MEMORY_MB,
        "timeout": _SECONDS_AN_INPUT,
        "artifact_prefix": f"{corpus}-",
        "print_final_stats": 1,
    }
    atheris.Setup([sys.argv[0], str(corpus), *(f"-{k}={v}" for k, v in options.items())], check)
    atheris.Fuzz()


main()
