"""Phan et al., SeqSleepNet, IEEE TNSRE 2019."""

TITLE = "SeqSleepNet (Phan et al., IEEE TNSRE)"
CITATION = (
    "H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, “SeqSleepNet: End-to-End "
    "Hierarchical Recurrent Neural Network for Sequence-to-Sequence Automatic Sleep Staging”, "
    "IEEE Transactions on Neural Systems and Rehabilitation Engineering 27(3), 2019, pages "
    "400-410"
)
PROTOCOLS = {"mass": "all", "sleep-edf": "in-bed"}
STORED_OUTPUTS = ("mass",)  # the datasets on which the authors released their outputs
OUTPUTS = (
    "transfer",
    "fig4",
    "table2",
    "table3",
    "claims",
    "transitions",
    "fig5",
    "fig6",
    "table1",
)
OTHER_SOURCES = ("transfer",)
WITHOUT_A_LICENCE = (
    "Without MASS, `sleepnet reproduce seqsleepnet` trains the same network on Sleep-EDF, and "
    "compares it with its first author's later figures."
)
MAIN_TABLE = "table2"
MAIN_FIGURE = (
    "fig4.png",
    "The confusion matrices of SeqSleepNet-20 and E2E-ARNN, and their difference",
)
