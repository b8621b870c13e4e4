"""How fast the review page is."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.browser import chromium, laptop_page, open_review
from sleepnet.cli.main import main as sleepnet

_OPENINGS, _MOVES = 5, 100
# From the key to the end of the frame that shows the next epoch.
_TIME_A_MOVE = """async () => {
    const began = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight", bubbles: true}));
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - began;
}"""


def speed(night: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        if sleepnet(["score", str(night), "--review", "--out", folder]):
            raise SystemExit(2)
        path, openings = Path(folder, f"{night.stem}-review.html"), []
        for _ in range(_OPENINGS):
            page, began = laptop_page(browser), time.perf_counter()
            open_review(page, path)
            openings.append(1000 * (time.perf_counter() - began))
        moves = [page.evaluate(_TIME_A_MOVE) for _ in range(_MOVES)]
        print(f"The page has {path.stat().st_size / 1e6:.1f} MB.")
    for name, times in (("Opening it", openings), ("A move to the next epoch", moves)):
        print(f"{name}: median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--night", type=Path, required=True, help="a recording")
    speed(parser.parse_args().night)


if __name__ == "__main__":
    main()
