"""The EMBC paper's two banks in its settings."""

from typing import Any

from sleepnet.reproduction import Reproduction, Run

BANKS = ("learned bank", "triangular bank")
NO_LIGHTS = "A cohort has no lights times, so it runs in one setting: all of its epochs."


def has_lights(reproduction: Reproduction) -> bool:
    return "in-bed-30" in reproduction.protocols


def protocols(reproduction: Reproduction) -> dict[str, str | None]:
    if not has_lights(reproduction):
        return {"Setting 1": None}
    return {
        "Setting 1": None,
        "Setting 2 as published": "in-bed-30-published",
        "Setting 2 as described": "in-bed-30",
    }


def system(reproduction: Reproduction, setting: str, bank: str) -> Run:
    # This paper prints a smaller λ than the TBME paper does for the same run.
    changes: dict[str, Any] = {"l2": 1e-4} if reproduction.recipe == "paper" else {}
    if bank == "triangular bank":
        changes["bank"] = None
    return reproduction.run(
        "one-to-one-cnn", 1, protocol=protocols(reproduction)[setting], settings=changes
    )


def all_systems(reproduction: Reproduction) -> dict[str, Run]:
    return {
        f"{s}, {bank}": system(reproduction, s, bank)
        for s in protocols(reproduction)
        for bank in BANKS
    }
