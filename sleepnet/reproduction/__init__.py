"""Turn the scripts in `experiments/` into trained runs, tables, figures and a report.

Those scripts import this package alone, so it lists all that they may use.
"""

from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.voting import METHODS
from sleepnet.features.shapes import FREQUENCIES, unit_area_triangles
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import context, sequence
from sleepnet.recipes.recipe_file import TRANSFER
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reports.tables import Table
from sleepnet.reproduction.claims import MARGIN, Claim, claims_table
from sleepnet.reproduction.comparison import (
    OVERALL,
    Line,
    confusion_table,
    lines_of,
    metric_table,
    share_line,
)
from sleepnet.reproduction.entry import Measured
from sleepnet.reproduction.parameters import parameter_table
from sleepnet.reproduction.pictures import confusion_picture, points
from sleepnet.reproduction.script import run_script
from sleepnet.reproduction.study import Output, Study
from sleepnet.runs.run import Run
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED

__all__ = [
    "EPOCH_SECONDS",
    "FREQUENCIES",
    "MARGIN",
    "METHODS",
    "OVERALL",
    "STAGES",
    "TRANSFER",
    "UNSCORED",
    "Claim",
    "Line",
    "Measured",
    "Output",
    "Picture",
    "Predictions",
    "Run",
    "Study",
    "Table",
    "claims_table",
    "confusion_picture",
    "confusion_table",
    "context",
    "figures",
    "lines_of",
    "metric_table",
    "parameter_table",
    "points",
    "recipe_for",
    "run_script",
    "sequence",
    "share_line",
    "unit_area_triangles",
]
