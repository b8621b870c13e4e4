import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from tests.making import noise, write_raw_edf


def test_the_report_in_a_browser(cli, model, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    path = write_raw_edf(
        tmp_path / "<i>a&b.edf", [("<u>EEG $^$</u>", np.r_[noise(540), np.zeros(6000)])]
    )
    (tmp_path / "awake.txt").write_text("W\n" * 20)
    cli("score", path, "--model", model, "--reference", tmp_path / "awake.txt", "--out", tmp_path)
    probe = """<script>onload = () => { document.body.textContent = JSON.stringify({
        drawn: [...document.images].map(i => i.naturalWidth > 100 && i.src.startsWith("data:")),
        injected: document.querySelectorAll("i, u").length,
        overflows: document.documentElement.scrollWidth > innerWidth,
        review: document.querySelectorAll("#review tr").length,
        text: document.body.innerText}).replace(/[<>&]/g, "_") }</script>"""
    page = tmp_path / "probed.html"
    page.write_text(path.with_suffix(".html").read_text() + probe)
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "dump-dom",
    ]
    flags += [f"user-data-dir={tmp_path / 'profile'}", "host-resolver-rules=MAP * ~NOTFOUND"] + [
        "no-sandbox"
    ] * (os.geteuid() == 0)
    dom = subprocess.run(
        [browser, *(f"--{f}" for f in flags), page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    found = json.loads(re.search(r"<body>(.*)</body>", dom, re.S)[1])
    text = found.pop("text")
    assert found == {"drawn": [True, True], "injected": 0, "overflows": False, "review": 21}
    for words in (
        "not a medical device",
        "_i_a_b",
        "_u_EEG $^$_/u_",
        "18 to 19",
        "Wake after sleep onset",
        "Epochs compared",
    ):
        assert words in text
