"""Turn the scripts in `experiments/` into trained runs, tables, figures and a report.

Those scripts import this package alone, so it lists all that they may use.
"""

from sleepnet.evaluation.predictions import StagedEpochs
from sleepnet.evaluation.voting import METHODS
from sleepnet.features.spectrogram import FREQUENCIES, unit_area_triangles
from sleepnet.papers import run_script
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import context, sequence
from sleepnet.recipes.recipe_file import TRANSFER
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reports.tables import Table
from sleepnet.reproduction.claims import MARGIN, Claim, claims_table
from sleepnet.reproduction.comparison import (
    OVERALL,
    SystemRow,
    confusion_picture,
    confusion_table,
    metric_table,
    parameter_table,
    points,
    rows_of,
    share_row,
)
from sleepnet.reproduction.introspection import attention, epoch_level_stages
from sleepnet.reproduction.reproduction import Output, Reproduction
from sleepnet.reproduction.verdicts import Measurement
from sleepnet.runs.run import Run
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED
