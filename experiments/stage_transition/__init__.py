"""Phyo et al., stage-confusion and stage-transition estimation, ICASSP 2022."""

TITLE = "Stage confusion and stage transition (Phyo et al., ICASSP)"
CITATION = (
    "J. Phyo, W. Ko, E. Jeon and H.-I. Suk, “Enhancing Contextual Encoding with Stage-Confusion "
    "and Stage-Transition Estimation for EEG-Based Sleep Staging”, Proceedings of ICASSP, 2022"
)
PROTOCOLS = {"sleep-edf": "sleep-30", "mass": "ss3-f4"}
STORED_OUTPUTS = ()  # the datasets on which the authors released their outputs
OUTPUTS = ("table1", "table2", "claims", "fig1", "fig3", "fig4")
MAIN_TABLE = "table1"
MAIN_FIGURE = ("fig4.png", "The network with and without each auxiliary task")
