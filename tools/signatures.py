"""Write the signatures of the public functions at the end of `docs/python.md`."""

import ast
import inspect
import re
import textwrap
from pathlib import Path

import sleepnet

PAGE = Path(__file__).parents[1] / "docs" / "python.md"
HEADING = "## Signatures"
_INTRODUCTION = """\
`PathLike` is a string or a path, and `Labels` is one label, a list of them or None. `DatasetLike`
is a `SleepDataset`, a dataset's name, a path, or a list of those. `ModelLike` is a `Model`, a
network from `build_model`, a name, a path, or None for the default model. `Signals` is a path, an
array or an MNE `Raw`. `Light` is a clock time or a number of seconds, and `OptionValue` is the
value of a hypnogram's option."""


def signature(name: str, function: object) -> str:
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body  # type: ignore[arg-type]
    assert isinstance(tree, ast.FunctionDef) and tree.returns
    tree.args.args = [own for own in tree.args.args if own.arg != "self"]
    for node in (*ast.walk(tree.args), tree):
        field = "returns" if node is tree else "annotation"
        if isinstance(kind := getattr(node, field, None), ast.Constant) and kind.value:
            setattr(node, field, ast.parse(str(kind.value), mode="eval").body)
    line = f"{name}({ast.unparse(tree.args)}) -> {ast.unparse(tree.returns)}".replace("'", '"')
    # A line breaks only between two parameters.
    parts = re.split(r"(?<=,) (?=\*|\w+:)", re.sub(r"(?<=[\w\]])=", " = ", line))
    joined = " ".join(part.replace(" ", "\0") for part in parts)
    lines = textwrap.wrap(
        joined, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines).replace("\0", " ")


def section() -> str:
    found = []
    for name in sleepnet.__all__:
        if inspect.isfunction(own := getattr(sleepnet, name)):
            found.append(signature(name, own))
            continue
        methods = inspect.getmembers(own, inspect.isfunction)
        found += [signature(f"{name}.{key}", method) for key, method in methods if key[0] != "_"]
    return f"{HEADING}\n\n{_INTRODUCTION}\n\n```\n" + "\n".join(found) + "\n```\n"


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text().partition(HEADING)[0].rstrip() + "\n\n" + section())
