"""One file for each program's export. A reader returns None for a file that is not its own.

Text that no reader claims goes to the general reader in `table.py`.
"""

from sleepnet.hypnograms.formats import (
    bids,
    domino,
    dreams,
    grass_twin,
    lists,
    luna,
    nsrr_xml,
    remlogic,
    respironics,
    sleepnet_csv,
    snooz,
    spisop,
    u_sleep,
    visbrain,
    wisconsin,
    wonambi,
    zurich,
)

XML = {
    "Profusion XML": nsrr_xml.read_profusion,
    "NSRR XML": nsrr_xml.read_nsrr,
    "Philips Respironics RML": respironics.read,
    "Wonambi XML": wonambi.read,
    "RemLogic XML": remlogic.read_xml,
}
# Those with a mark of their own come before those that only their shape gives away.
TEXT = {
    "JSON": lists.read_json,
    "sleepnet review CSV": sleepnet_csv.read_reviewed,
    "sleepnet CSV": sleepnet_csv.read_scored,
    "Visbrain stage-duration": visbrain.read_bouts,
    "Elan .hyp": visbrain.read_elan,
    "DREAMS": dreams.read,
    "U-Sleep": u_sleep.read,
    "Somnomedics Domino": domino.read,
    "Zurich .vis": zurich.read,
    "Visbrain with a description": visbrain.read_described,
    "One row": lists.read_row,
    "RemLogic event export": remlogic.read,
    "Grass Twin log": grass_twin.read,
    "BIDS events of BOAS": bids.read,
    "Snooz TSV": snooz.read,
    "Luna .annot": luna.read_annot,
    "Luna .eannot": luna.read_eannot,
    "Wisconsin .stg": wisconsin.read,
    "SpiSOP stage and flag": spisop.read,
}
