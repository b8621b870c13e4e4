"""The lab's wing: a study's nights, the files of each, and the folder that holds them."""
