"""Put random one-line faults into a copy of the code, and count how many the tests catch.

One run of the tests notes which of them reach each statement. Each fault then meets those tests,
the quickest first, for up to --seconds. So a fault that only a slow test catches counts as missed.
A fault in a constant meets the tests of the statements that read it.
"""

import argparse
import json
import os
import random
import re
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Queue

from sleepnet.devices import cores
from tools.mutations import Mutation, constants_around, constants_read, faults_in, traced

ROOT = Path(__file__).parents[1]
Reaching = dict[str, dict[str, float]]  # the tests that reach a place, with their seconds
_OTHER_BACKENDS = ("jax", "torch")  # their tests need a run of their own
_REACHED = """import json, os
_seen = set()
def reached(statement):
    pair = os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" (")[0], statement
    if pair not in _seen:
        _seen.add(pair)
        with open(os.path.join({folder!r}, f"{{os.getpid()}}.reached"), "a") as file:
            file.write(json.dumps(pair) + "\\n")
"""
_TIMER = """
def pytest_runtest_logreport(report):
    with open({path!r}, "a") as file:
        file.write(__import__("json").dumps([report.nodeid, report.duration]) + "\\n")
"""


def _added_lines(since: str) -> dict[str, set[int]]:
    """By file. A line that was only moved from another file counts too."""
    command = ["git", "diff", "--unified=0", "--find-renames", since, "--", "sleepnet/*.py"]
    diff = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    added = {}
    for file, hunks in re.findall(r"(?ms)^\+\+\+ b/(\S+)$(.*?)(?=^diff |\Z)", diff):
        spans = re.findall(r"(?m)^@@ \S+ \+(\d+)(?:,(\d+))? @@", hunks)
        if not any(word in file for word in _OTHER_BACKENDS):
            added[file] = {int(first) + k for first, count in spans for k in range(int(count or 1))}
    return added


def _copy(place: Path) -> Path:
    shutil.rmtree(place, ignore_errors=True)
    copy = shutil.copytree(
        ROOT, place / "clone", ignore=shutil.ignore_patterns(".*", "__pycache__")
    )
    (place / "shared").symlink_to(ROOT.parent / "shared")
    return copy


def _pytest(copy: Path, *arguments: str, seconds: float | None = None) -> int | None:
    """The exit code, or None if the time ran out."""
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--thorough",
        f"--basetemp={copy.parent / 'tmp'}",
        *arguments,
    ]
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": ""}
    with (copy.parent / "log").open("w") as log:
        try:
            return subprocess.call(
                command, cwd=copy, env=environment, stdout=log, stderr=log, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            return None


def _trace(work: Path, files: list[str], tests: list[str]) -> None:
    copy = _copy(work / "traced")
    for file in files:
        (copy / file).write_text(traced(file, (ROOT / file).read_text()))
    (copy / "sleepnet/reached.py").write_text(_REACHED.format(folder=str(work)))
    with (copy / "tests/conftest.py").open("a") as conftest:
        conftest.write(_TIMER.format(path=str(work / "seconds")))
    if _pytest(copy, "-n", "auto", "--dist", "worksteal", *tests):
        raise SystemExit(
            f"Tests fail without any fault. See {copy.parent / 'log'}, and use --trace."
        )


def _tests_by_statement(work: Path) -> Reaching:
    """With each test's seconds. A file's own name stands for any of its statements."""
    times = defaultdict(list)
    for test, seconds in map(json.loads, (work / "seconds").read_text().splitlines()):
        times[test].append(seconds)
    found: Reaching = defaultdict(dict)
    for path in work.glob("*.reached"):
        for test, statement in map(json.loads, path.read_text().splitlines()):
            for key in (statement, statement.split()[0]) if test in times else ():
                found[key][test] = max(times[test][-6:])  # of its last run
    return found


def _tests_by_constant(files: list[str], by_statement: Reaching) -> Reaching:
    found: Reaching = defaultdict(dict)
    for file in files:
        for name, statement in constants_read((ROOT / file).read_text()):
            found[_qualified(name, file)] |= by_statement[f"{file} {statement}"]
    return found


def _qualified(constant: str, file: str) -> str:
    return f"{file} {constant}" if constant.startswith("_") else constant


def _tests_of(fault: Mutation, reaching: Reaching) -> dict[str, float]:
    names = constants_around(fault, (ROOT / fault.file).read_text())
    readers = {t: s for name in names for t, s in reaching[_qualified(name, fault.file)].items()}
    return readers or reaching[f"{fault.file} {fault.statement}".strip()]


def _outcome(fault: Mutation, tests: dict[str, float], copy: Path, seconds: float) -> str:
    if not tests:
        return "UNREACHED"
    chosen, spent = [], 0.0
    for test in sorted(tests, key=tests.__getitem__):
        if spent < seconds:
            chosen.append(test)
            spent += tests[test]
    (listing := copy.parent / "tests.txt").write_text("\n".join(chosen))
    source = (ROOT / fault.file).read_text()
    (copy / fault.file).write_text(fault.applied(source))
    try:
        code = _pytest(copy, "-x", f"@{listing}", seconds=60 + 4 * spent)
    finally:
        (copy / fault.file).write_text(source)
        for compiled in (copy / fault.file).parent.glob(f"__pycache__/{Path(fault.file).stem}.*"):
            compiled.unlink()
    if "ERROR: not found" in (log := (copy.parent / "log").read_text()):
        raise SystemExit(f"A traced test is gone. Give another --work.\n{log[-500:]}")
    return "hung" if code is None else "caught" if code else "MISSED"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--since", default="2b7a24f", help="draw from lines added after it")
    parser.add_argument("--work", type=Path, default=Path(".mutants"))
    parser.add_argument("--trace", nargs="+", help="trace these tests too, after you changed them")
    options = parser.parse_args()
    work, files = options.work.resolve(), _added_lines(options.since)
    if options.trace or not (work / "seconds").exists():
        _trace(work, list(files), options.trace or [])
    faults = [
        fault
        for file, lines in files.items()
        for fault in faults_in(file, (ROOT / file).read_text())
        if fault.node.lineno in lines
    ]
    drawn = random.Random(options.seed).sample(faults, options.count)
    reaching = _tests_by_statement(work)
    reaching |= _tests_by_constant(list(files), reaching)
    copies: Queue[Path] = Queue()
    for number in range(cores()):
        copies.put(_copy(work / str(number)))

    def attempt(fault: Mutation) -> str:
        copy = copies.get()
        try:
            outcome = _outcome(fault, _tests_of(fault, reaching), copy, options.seconds)
        finally:
            copies.put(copy)
        print(outcome, fault, flush=True)
        return outcome

    with ThreadPoolExecutor(cores()) as pool:
        counts = Counter(pool.map(attempt, drawn))
    print(f"Drawn: {len(drawn)} of {len(faults):,} faults in {len(files)} files.")
    print(f"Caught: {counts['caught']}, and {counts['hung']} more made a test hang.")


if __name__ == "__main__":
    main()
