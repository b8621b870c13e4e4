"""A short hypnogram, and its lines in any form."""

import datetime as dt

STAGES = ["W", "W", "N1", "N2", "N2", "N3", "REM", "W"]


def lines(form, stages=STAGES, step=30, start=0):
    def clock(seconds):
        return dt.datetime(2020, 1, 2, 23) + dt.timedelta(seconds=seconds)

    return "".join(
        form.format(s=s, i=i, n=i + 1, t=start + step * i, ms=30000 * i, c=clock(start + step * i))
        + "\n"
        for i, s in enumerate(stages)
    )
