"""Write a model as an ONNX file, which scores without TensorFlow."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="whatever `score --model` takes")
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL.onnx")
    parser.add_argument(
        "--no-adapt",
        dest="adapt",
        action="store_false",
        help="export Phan et al.'s weights as they are",
    )
    shared.add_import_option(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.model import load_model, model_file

    model_file("out", options.out, ".onnx")
    load_model(options.model, imports=options.imports).export(options.out, adapt=options.adapt)
    print(f"Wrote {options.out}")
