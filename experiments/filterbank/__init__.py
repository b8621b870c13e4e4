"""Phan et al., DNN Filter Bank Improves 1-Max Pooling CNN, EMBC 2018."""

TITLE = "DNN filter bank (Phan et al., EMBC 2018)"
CITATION = (
    "H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, “DNN Filter Bank Improves 1-Max "
    "Pooling CNN for Single-Channel EEG Automatic Sleep Stage Classification”, Proceedings of "
    "EMBC, 2018, pages 453-456"
)
PROTOCOLS = {"sleep-edf": "in-bed"}
STORED_OUTPUTS = ("sleep-edf",)  # the datasets on which the authors released their outputs
OUTPUTS = ("table2", "table3", "claims", "fig4", "table1")
MAIN_TABLE = "table2"
MAIN_FIGURE = ("fig4.png", "The triangular bank, its shape matrix, and a learned bank")
