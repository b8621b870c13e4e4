"""A user's own Python modules: importing one by name, and telling them from libraries."""

import os
import site
import sys
import sysconfig
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from sleepnet.errors import SleepnetError


def import_own(name: str, option: str) -> ModuleType:
    """`option` is the user's words for it. The current folder is searched last."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return import_module(name)
    except Exception as error:
        raise SleepnetError(
            f"{option}: cannot import it ({error}). Its module must be installed, or lie in the "
            "current folder."
        ) from error


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parent)]
    return (*folders, *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib")))


def is_own(module: object) -> bool:
    """Whether it is a file of the user's, and no installed library."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or not file.endswith(".py") or "site-packages" in file:
        return False
    return not any(Path(file).is_relative_to(folder) for folder in _library_folders())


def source_files(modules: Sequence[ModuleType]) -> list[Path]:
    """Of these modules, and of the user's own that they draw on."""
    found = list(modules)
    for module in found:
        for value in list(vars(module).values()):
            is_module = isinstance(value, ModuleType)
            used = value if is_module else sys.modules.get(getattr(value, "__module__", None) or "")
            if used and is_own(used) and used not in found:
                found.append(used)
    return [Path(module.__file__) for module in found if module.__file__]
