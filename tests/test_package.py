import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from pathlib import Path

import pytest

import sleepnet
from sleepnet import layers, models
from tools import signatures

ROOT = Path(__file__).parents[1]


PACKAGES = """backends signals hypnograms nights datasets features evaluation recipes layers models
pretrained inference reports study training runs custom authors workflows reproduction api cli"""
ORDER = PACKAGES.split()
LABS_WING, RESEARCHERS_WING = {"study"}, set(ORDER[ORDER.index("training") : ORDER.index("api")])
WITH_KERAS = ("backends", "layers", "models", "pretrained", "inference", "training", "custom")
FRAMEWORKS = {"tensorflow", "jax", "torch"}


def imported_by(file):
    """Every module that a file imports, at its top or inside a function."""
    names, tree = set(), ast.parse(file.read_text())
    if file.parent.name == "api":  # its annotations name the types of Keras
        tree.body = [node for node in tree.body if not isinstance(node, ast.If)]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return names


def test_a_package_imports_only_those_above_it():
    folders = {file.parent.name for file in ROOT.glob("sleepnet/*/__init__.py")}
    assert folders == set(ORDER)
    for rank, package in enumerate(ORDER):
        for file in (ROOT / "sleepnet" / package).rglob("*.py"):
            used = {name.removeprefix("sleepnet.").split(".")[0] for name in imported_by(file)}
            assert not used & set(ORDER[rank + 1 :]), file
            assert not (package in RESEARCHERS_WING and used & LABS_WING), file
            assert package != "cli" or used & set(ORDER) <= {"api", "cli"}, file
            assert package in WITH_KERAS or not used & {"keras", *FRAMEWORKS}, file
            is_plain = package in ("layers", "models") and "fast" not in file.parts
            assert not (is_plain and used & FRAMEWORKS), file


def test_a_class_name_has_one_meaning():
    files = [
        file for folder in ("sleepnet", "benchmarks") for file in (ROOT / folder).rglob("*.py")
    ]
    names = Counter(
        name for f in files for name in re.findall(r"(?m)^class ([A-Z]\w*)", f.read_text())
    )
    assert [name for name, count in names.items() if count > 1] == ["BackendSteps"]


def test_an_experiment_imports_the_reproduction_package_alone():
    for file in ROOT.glob("experiments/*/*.py"):
        allowed = rf"sleepnet\.(reproduction\.\w+|experiments\.{file.parent.name}\..*)"
        ours = [name for name in imported_by(file) if name.startswith("sleepnet")]
        assert [name for name in ours if not re.fullmatch(allowed, name)] == [], file


def test_scoring_is_quiet_and_imports_no_trainer(model, night, tmp_path, monkeypatch):
    monkeypatch.delenv("TF_CPP_MIN_LOG_LEVEL")
    command = ["-X", "importtime", "-m", "sleepnet", "score", night, "--model", model, "--out"]
    run = subprocess.run([sys.executable, *command, tmp_path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-1000:]
    assert len([line for line in run.stderr.splitlines() if "import time" not in line]) == 1
    packages = set(re.findall(r"\| +sleepnet\.(\w+)", run.stderr))
    assert packages & {"inference", *RESEARCHERS_WING} == {"inference"}


def test_the_public_names_are_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    classes = sleepnet.Hypnogram, sleepnet.Model, sleepnet.SleepDataset, sleepnet.CrossvalResult
    members = [name for cls in classes for name in vars(cls)]
    members = [name for name in members if name[0] != "_"] + layers.__all__ + models.__all__
    assert [name for name in sleepnet.__all__ + members if f"`{name}" not in manual] == []


def test_the_wheel_carries_the_experiments_under_one_name(tmp_path):
    source = tmp_path / "source"
    for name in ("sleepnet", "experiments"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    expected = {
        str(f.relative_to(source)).removeprefix("sleepnet/") for f in source.glob("*/**/*.*")
    }
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        names = [name for name in wheel.namelist() if ".dist-info/" not in name]
    assert set(names) == {f"sleepnet/{name}" for name in expected}


def test_a_plain_clone_finds_the_experiments():
    # Without `site`, no installation of sleepnet is seen.
    libraries = {"PYTHONPATH": str(Path(pytest.__file__).parents[1])}
    command = [sys.executable, "-S", "-m", "sleepnet", "reproduce", "filterbank", "--dry-run"]
    run = subprocess.run(command, cwd=ROOT, env=os.environ | libraries, capture_output=True)
    assert b"6 of 6 runs are left" in run.stdout, run.stderr[-1000:]


def test_make_takes_its_variables_from_the_command_line_alone():
    def printed(*words, **variables):
        command = ["make", "--dry-run", "--always-make", "reproduce-tbme", *words]
        environment = {"PATH": os.environ["PATH"], **variables}
        return subprocess.check_output(command, cwd=ROOT, env=environment, text=True)

    names = ["DATA", "COHORT", "JOBS", "RECIPE", "ARGS", "PYTHON", "BACKEND"]
    assert printed(**dict.fromkeys(names, "unrelated"), GPU="1") == printed()
    given = printed("DATA=my nights", "JOBS=2", "BACKEND=jax", "GPU=old")
    assert 'reproduce tbme --data "my nights" --jobs 2 --backend jax' in given
    assert "nvidia-cudnn-cu12<9.11" in given


STOP_AT_ONNXRUNTIME = """import os, sys
class Stop:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            sys.exit(print(os.environ.get("ORT_DISABLE_TELEMETRY")))
sys.meta_path.insert(0, Stop())
import sleepnet
sleepnet.load_model()"""


def test_onnxruntime_is_imported_in_one_place_with_its_telemetry_off(monkeypatch):
    folders = (
        "sleepnet",
        "experiments",
        "data_prep",
        "benchmarks",
        "ablations",
        "tools",
        "examples",
    )
    importers = [
        file.name
        for folder in folders
        for file in (ROOT / folder).rglob("*.py")
        if any(name.startswith("onnxruntime") for name in imported_by(file))
    ]
    assert importers == ["exported.py"]
    monkeypatch.setenv("ORT_DISABLE_TELEMETRY", "0")
    # The import itself is stopped, so that nothing is sent even if this test fails.
    command = [sys.executable, "-c", STOP_AT_ONNXRUNTIME]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "1\n"


def test_the_manual_has_todays_signatures():
    assert signatures.PAGE.read_text().endswith(signatures.section()), "python -m tools.signatures"
    assert 'recipe: PathLike = "quick"' in signatures.section()
