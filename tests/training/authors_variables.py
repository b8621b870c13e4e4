"""Where each of the authors' variables lies in our networks.

All our weights are laid end to end. `at(variable)` gives the positions of one, in its shape, and a
network's function rearranges those into the authors' arrays, by their names.
"""

import numpy as np

from tests.layers.arrays import as_array


def flattened(arrays):
    return np.concatenate([as_array(array).ravel() for array in arrays])


def positions(model):
    sizes = [int(np.prod(weight.shape)) for weight in model.weights]
    starts = dict(zip(map(id, model.weights), np.cumsum([0, *sizes]), strict=False))
    return lambda v: starts[id(v)] + np.arange(int(np.prod(v.shape))).reshape(v.shape)


def _heads(layer, at, names):
    return {
        name: at(variable)[..., 5 * head : 5 * head + 5]
        for head, pair in enumerate(names)
        for name, variable in zip(pair, (layer.kernel, layer.bias), strict=True)
    }


def _dense(scope, layer, at):
    return {f"{scope}/weights": at(layer.kernel), f"{scope}/biases": at(layer.bias)}


def _weighted(layers):
    return [layer for layer in layers if layer.trainable_weights]


def _directions(rnn):
    return zip(("fw", "bw"), rnn.stacks(), strict=True)


def one_max_cnn(model, at):
    numbers = ["1", "2", "3"] if model.heads.heads == 3 else [""]
    places = _heads(model.heads, at, [(f"output{k}/W{k}", f"output{k}/b{k}") for k in numbers])
    biases = np.split(at(model.convolution.bias), 3)
    for width, kernel, bias in zip((3, 5, 7), model.convolution.kernels, biases, strict=True):
        places |= {f"conv-maxpool-{width}/W": at(kernel), f"conv-maxpool-{width}/b": bias}
    return places


def filterbank_dnn(model, at):
    variables = [layer.kernel for layer in model.dense] + [layer.bias for layer in model.dense]
    names = ["Variable"] + [f"Variable_{number}" for number in range(1, 8)]
    places = dict(zip(names, map(at, variables), strict=True))
    return places | {"filterbank-layer-1/Variable": at(model.filterbank.gain)}


def deep_cnn(model, at):
    names = [(f"output{k}/weights", f"output{k}/biases") for k in (1, 2, 3)]
    places = _heads(model.heads, at, names)
    for scope, layer in zip(("conv1", "conv2", "fc3", "fc4"), _weighted(model.body), strict=True):
        places |= _dense(scope, layer, at)
    return places


def _encoder(model, at):
    return {
        "filterbank-layer-eeg/Variable": at(model.filterbank.gain)[0],
        "filterbank-layer-eog/Variable": at(model.filterbank.gain)[1],
        "frame_attention_layer/Variable": at(model.pooling.kernel),
        "frame_attention_layer/Variable_1": at(model.pooling.bias),
        "frame_attention_layer/Variable_2": at(model.pooling.context),
    }


def arnn(model, at):
    scopes = [
        f"output_layer/output{k}" for k in (["-0", "-1", "-2"] if model.heads.heads > 1 else [""])
    ]
    places = _encoder(model, at)
    places |= _heads(model.heads, at, [(f"{s}/weights", f"{s}/biases") for s in scopes])
    for direction, (cell,) in _directions(model.frame_rnn):
        ours = {name: at(variable) for name, variable in cell.learned.items()}
        inputs = np.split(ours["kernel"], [2 * cell.units], axis=1)
        for part, rows in zip(("gates", "candidate"), inputs, strict=True):
            scope = f"frame_rnn_layer/{direction}/gru_cell/{part}"
            places[f"{scope}/kernel"] = np.vstack([rows, ours[f"{part}_kernel"]])
            places[f"{scope}/bias"] = ours[f"{part}_offset"]
    return places


def seqsleepnet(model, at):
    places = _encoder(model, at)
    for position, head in enumerate(model.heads):
        places |= _dense(f"output_layer/output-{position}", head, at)
    names = {"kernel": "W_xh", "gates_kernel": "W_hh"} | {
        f"{place}_{kind}": f"{their_place}/{their_kind}"
        for place, their_place in (("input", "xh"), ("gates", "hh"), ("memory", "c"))
        for kind, their_kind in zip(
            ("scale", "offset", "mean", "variance"),
            ("scale", "offset", "pop_mean", "pop_var"),
            strict=True,
        )
    }
    for level, rnn in (("frame", model.frame_rnn), ("epoch", model.epoch_rnn)):
        for direction, (cell,) in _directions(rnn):
            for name, variable in {**cell.learned, **cell.moments}.items():
                places[f"{level}_rnn_layer/{direction}/BNLSTMCell/{names[name]}"] = at(variable)
    return places


def e2e_deepsleepnet(model, at):
    def normalised(scope, layer, norm, below=""):
        moments = {f"{scope}/{below}{weight.name}": at(weight) for weight in norm.weights}
        return _dense(scope, layer, at) | moments

    places = _dense("output_layer/output", model.head, at)
    places |= normalised("residual_layer/residual_layer", *_weighted(model.shortcut), "bn/")
    for number, branch in ((1, _weighted(model.fine)), (2, _weighted(model.coarse))):
        for depth in range(4):
            places |= normalised(f"cnn_layers/conv{number}{depth + 1}", *branch[2 * depth :][:2])
    for direction, stack in _directions(model.rnn):
        for depth, cell in enumerate(stack):
            scope = f"epoch_rnn_layer/{direction}/multi_rnn_cell/cell_{depth}/lstm_cell"
            ours = {name: at(variable) for name, variable in cell.learned.items()}
            order = np.arange(4 * cell.units).reshape(4, -1)[[1, 3, 0, 2]].ravel()
            places[f"{scope}/kernel"] = np.vstack([ours["kernel"], ours["gates_kernel"]])[:, order]
            places[f"{scope}/bias"] = ours["gates_offset"][order]
            for gate, peephole in zip("fio", ours["peepholes"], strict=True):
                places[f"{scope}/w_{gate}_diag"] = peephole
    return places


def stage_transition(model, at):
    def linear(scope, kernel, bias):
        return {f"{scope}.weight": kernel.T, f"{scope}.bias": at(bias)}

    def norm(scope, layer):
        names = ("weight", "bias", "running_mean", "running_var")
        return {f"{scope}.{n}": at(w) for n, w in zip(names, layer.weights, strict=True)}

    places = {}
    for scope, layer in {
        "cls_1st.linear_1": model.estimator.classify,
        "project_att": model.estimator.gate,
        "project_f": model.bypass,
        "cls_st.linear_1": model.transition_head,
        "cls.linear_1": model.stage_head,
    }.items():
        places |= linear(scope, at(layer.kernel), layer.bias)
    for path, ((first, first_norm), *later) in zip("TS", model.paths, strict=True):
        places |= linear(f"FE.conv_{path}_0.0", at(first.kernel), first.bias)
        places |= norm(f"FE.conv_{path}_0.1", first_norm)
        for depth, (layer, own_norm) in enumerate(later, 1):
            scope = f"FE.sepconv_{path}_{depth}"
            depthwise = at(layer.depthwise).reshape(layer.width, -1)
            places |= linear(f"{scope}.0", depthwise, layer.depthwise_bias)
            places |= linear(f"{scope}.1", at(layer.pointwise), layer.bias)
            places |= norm(f"{scope}.2", own_norm)
    for end, lstm in (
        ("", model.context.forward_layer),
        ("_reverse", model.context.backward_layer),
    ):
        kernel, recurrent, bias = map(at, lstm.cell.trainable_weights)
        places |= {
            f"ctx.ctx.weight_ih_l0{end}": kernel[:-1].T,
            f"ctx.ctx.bias_ih_l0{end}": kernel[-1],
        }
        places |= {f"ctx.ctx.weight_hh_l0{end}": recurrent.T, f"ctx.ctx.bias_hh_l0{end}": bias}
    return places


def sleeptransformer(model, at):
    names = ("Variable", "Variable_1", "Variable_2")
    pooling = zip(names, model.pooling.weights, strict=True)
    places = {f"frame_attention_layer/{name}": at(weight) for name, weight in pooling}
    for scope, layer in zip(("fc1", "fc2", "output"), (*model.dense, model.head), strict=True):
        places |= _dense(f"output_layer/{scope}", layer, at)
    parts = {
        "multihead_attention": ("query", "key", "value"),
        "positionwise_feedforward": ("hidden", "output"),
    }
    for level, encoder in (("frame", model.over_frames), ("seq", model.over_epochs)):
        for number, block in enumerate(encoder.blocks):
            for (part, ours), norm in zip(parts.items(), block.norms, strict=True):
                scope = f"{level}_transformer/encoder/num_blocks_{number}/{part}"
                places |= {f"{scope}/ln/{weight.name}": at(weight) for weight in norm.weights}
                for theirs, name in zip(("dense", "dense_1", "dense_2"), ours, strict=False):
                    places[f"{scope}/{theirs}/kernel"] = at(block.kernels[name])
                    places[f"{scope}/{theirs}/bias"] = at(block.biases[name])
    return places


def usleep(model, at):
    def linear(scope, layer):
        return {f"{scope}/kernel": at(layer.kernel), f"{scope}/bias": at(layer.bias)}

    units = {(f"encoder_L{level}", 1): unit for level, unit in enumerate(model.down)}
    units["bottom", 1] = model.bottom
    for number, own in ((1, model.up), (2, model.joining)):
        units |= {(f"upsample_L{level}", number): unit for level, unit in enumerate(own)}
    places = linear("dense_classifier_out", model.each_sample)
    places |= linear("sequence_conv_out_1", model.each_epoch)
    places |= linear("sequence_conv_out_2", model.head)
    for (scope, number), unit in units.items():
        places |= linear(f"{scope}_conv{number}", unit)
        places |= {f"{scope}_BN{number}/{weight.name}": at(weight) for weight in unit.norm.weights}
    return places
