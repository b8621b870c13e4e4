"""Phan et al., the joint classification and prediction CNN, IEEE TBME 2019, and its preprint."""

TITLE = "Multitask CNN (Phan et al., IEEE TBME)"
CITATION = (
    "H. Phan, F. Andreotti, N. Cooray, O. Y. Chén and M. De Vos, “Joint Classification and "
    "Prediction CNN Framework for Automatic Sleep Stage Classification”, IEEE Transactions on "
    "Biomedical Engineering, 2019, doi:10.1109/TBME.2018.2872652"
)
PROTOCOLS = {"sleep-edf": "in-bed", "mass": "all"}
STORED_OUTPUTS = ("sleep-edf", "mass")  # the datasets on which the authors released their outputs
OUTPUTS = (
    "table6",
    "table4",
    "table3",
    "claims",
    "table5",
    "table7",
    "agreement",
    "fig5",
    "fig6",
    "fig7",
    "fig8",
    "fig9",
    "preprint_table3",
    "preprint_ss3",
    "table1",
    "table2",
)
MAIN_TABLE = "table3"
MAIN_FIGURE = ("fig6.png", "The accuracy of each scheme with both networks")
