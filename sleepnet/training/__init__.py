"""The training of one fold: sampling, the input pipeline, the trainer and filter banks."""
