"""The EMBC paper's two banks in its settings."""

from typing import Any

from sleepnet.reproduction import Run, Study

BANKS = ("learned bank", "triangular bank")
NO_LIGHTS = "A cohort has no lights times, so it runs in one setting: all of its epochs."


def has_lights(study: Study) -> bool:
    return "in-bed-30" in study.protocols


def protocols(study: Study) -> dict[str, str | None]:
    if not has_lights(study):
        return {"Setting 1": None}
    return {
        "Setting 1": None,
        "Setting 2 as published": "in-bed-30-published",
        "Setting 2 as described": "in-bed-30",
    }


def system(study: Study, setting: str, bank: str) -> Run:
    # This paper prints a smaller λ than the TBME paper does for the same run.
    changes: dict[str, Any] = {"l2": 1e-4} if study.recipe == "paper" else {}
    if bank == "triangular bank":
        changes["bank"] = None
    return study.run("one-to-one-cnn", 1, protocol=protocols(study)[setting], settings=changes)


def all_systems(study: Study) -> dict[str, Run]:
    return {f"{s}, {bank}": system(study, s, bank) for s in protocols(study) for bank in BANKS}
