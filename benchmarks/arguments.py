"""The command line that every script starts from. It hands its arguments to the script's `main(tiny, ...)`."""

from argparse import ArgumentParser


def parser_for(description: str | None) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument("--tiny", action="store_true", help="only show that the script runs; the figures mean nothing")
    return parser
