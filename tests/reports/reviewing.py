"""What a technician does on the review page."""

import json

import pandas as pd


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def saved(page, path):
    with page.expect_download() as download:
        press(page, "s")
    download.value.save_as(path)
    press(page, "y")
    return pd.read_csv(path)


def shown_statistics(page):
    cells = page.eval_on_selector_all("[data-key]", "all => all.map(cell => ({...cell.dataset}))")
    return {cell["key"]: json.loads(cell["value"]) for cell in cells}


def accept_dialogs(page):
    kinds = []
    page.on("dialog", lambda dialog: (kinds.append(dialog.type), dialog.accept()))
    return kinds
