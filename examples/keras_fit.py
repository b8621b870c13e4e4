"""Train one of the papers' networks with Keras's own `fit`.

Run it as: python keras_fit.py COHORT.csv [MODEL]
"""

import sys

import keras

import sleepnet

source = sys.argv[1] if len(sys.argv) > 1 else "cohort.csv"  # or "sleep-edf", "mass"
name = sys.argv[2] if len(sys.argv) > 2 else "seqsleepnet"

train, validation, test = sleepnet.load_dataset(source).split(fold=0, validation=True)
model = sleepnet.build_model(name, channels=["eeg", "eog"], recipe="quick")
model.adapt(train)  # the scaler, and the filter bank where there is one
model.compile(keras.optimizers.Adam(3e-3))  # the network's own loss, unless one is given
model.fit(
    train.windows(model, batch_size=32, shuffle=True),
    epochs=2,
    validation_data=validation.windows(model, batch_size=64),
    callbacks=[keras.callbacks.EarlyStopping(patience=5), keras.callbacks.CSVLogger("log.csv")],
)
model.summary()
print(f"kappa {sleepnet.evaluate(model, test)['kappa']:.3f}")
model.save("mine.keras")  # `sleepnet score --model mine.keras` reads it
