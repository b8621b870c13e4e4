import os

import pytest

from benchmarks.browser import chromium, chromium_path, laptop_page


@pytest.fixture
def page():
    """A page in Chromium that may log no error, and ask for nothing but its own file."""
    if not chromium_path():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with chromium() as browser:
        page, errors, asked = laptop_page(browser), [], []
        page.set_default_timeout(20_000)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: asked.append((request.resource_type, request.url[:5])))
        yield page
    assert errors == []
    assert set(asked) - {("image", "data:")} == {("document", "file:")}
