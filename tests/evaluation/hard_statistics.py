"""Nights whose statistics are partly unknowable, each worked by hand."""

import numpy as np

LATENCIES = (
    "sleep_latency_min",
    "persistent_sleep_latency_min",
    "N2_latency_min",
    "rem_latency_min",
)


def night(text):
    """Such as "W2 N15": a stage's letter, and its minutes. L, N and D are N1, N2 and N3."""
    bouts = [("?WLNDR".index(bout[0]) - 1, float(bout[1:])) for bout in text.split()]
    return np.concatenate([np.full(round(2 * minutes), stage) for stage, minutes in bouts])


def row(tib, efficiency, latency, rem, **more):
    keys = ("time_in_bed_min", "sleep_efficiency_pct", "sleep_latency_min", "rem_latency_min")
    return dict(zip(keys, (tib, efficiency, latency, rem), strict=True)) | more


# The stages, the lights in seconds, and the values. Words stand for None, and are in its reason.
DAY, ASLEEP, HIDDEN, LATE = "14 hours", "begin in sleep", "unscored epochs", "after lights off"
CASES = {
    "a whole day": (
        "W770 N90 R30 N280 W270",
        (None, None),
        row(DAY, DAY, DAY, 90, final_wake_min=DAY, W_min=DAY, total_sleep_time_min=400),
    ),
    "a day with lights": ("W770 N90 R30 N280 W270", (45_000, 75_000), row(500, 80, 20, 90)),
    "a day with lights off": (
        "W70 N90 R30 N280 W970",
        (3000, None),
        row(DAY, DAY, 20, 90, final_wake_min=DAY),
    ),
    "just 14 hours": ("W420 N90 R330", (None, None), row(840, 50, 420, 90)),
    "electrodes on late": (
        "?480 W20 N90 R30 W60 ?200",
        (None, None),
        row(200, 60, 20, 90, unscored_min=0),
    ),
    "begins in sleep": (
        "N90 R30 W80",
        (None, None),
        row(200, 60, ASLEEP, ASLEEP) | dict.fromkeys(LATENCIES, ASLEEP),
    ),
    "asleep at lights off": ("N90 R30 W80", (0, None), row(200, 60, 0, 90)),
    "lights off before the stages": ("W10 N90 R30 W70", (-330, None), row(200, 60, LATE, 90)),
    "unscored over onset": (
        "W100 ?90 N90 R30 W90",
        (None, None),
        row(400, HIDDEN, HIDDEN, HIDDEN, total_sleep_time_min=120, unscored_min=90),
    ),
    "five minutes unscored": ("W15 ?5 N90 R30 W60", (None, None), row(200, 60, 20, 90)),
    "a little more": ("W14.5 ?5.5 N90 R30 W60", (None, None), row(200, 60, HIDDEN, HIDDEN)),
    "movements": ("W5 ?1 W14 N9 ?1 N80 R31 W59", (None, None), row(200, 60, 20, 90)),
    "unscored before REM": (
        "W20 N30 ?1.5 N58.5 R31.5 W58.5",
        (None, None),
        row(200, 60, 20, HIDDEN),
    ),
    "unscored elsewhere": (
        "W20 N90 R30 ?90 N30 W40",
        (None, None),
        row(300, HIDDEN, 20, 90, sleep_maintenance_efficiency_pct=HIDDEN, total_sleep_time_min=150),
    ),
    "five points unscored": ("W20 N90 R30 W5 ?10 W45", (None, None), row(200, 60, 20, 90)),
    "no REM": ("W20 N120 W60", (None, None), row(200, 60, 20, "no REM")),
    "no sleep": ("W20", (None, None), row(20, 0, "no sleep", "no sleep")),
}


def assert_as_worked(values, reasons, expected):
    for key, right in expected.items():
        if isinstance(right, str):
            assert values[key] is None and right in reasons[key], key
        else:
            assert values[key] == right and key not in reasons, key
