// The overview of a long night has less than a pixel for an epoch. Here each has a cell to click.
const STRIP_EPOCHS = 72;
const STRIP_EDGE = 3;
const LETTERS = ["W", "1", "2", "3", "R"];

/** The strip's first epoch. It stays put until the current epoch comes near an edge. */
function stripStart(start, current, epochs) {
  const isInside = current >= start + STRIP_EDGE && current < start + STRIP_EPOCHS - STRIP_EDGE;
  const centred = Math.min(current - STRIP_EPOCHS / 2, epochs - STRIP_EPOCHS);
  return isInside ? start : Math.max(centred, 0);
}

function drawStrip(canvas, review, queue, chosen, start) {
  const [pen, width, height] = surface(canvas);
  const { night } = review;
  const [step, left] = [(width - MARGIN) / STRIP_EPOCHS, new Set(queue.left)];
  const stop = Math.min(start + STRIP_EPOCHS, night.stages.length);
  write(pen, `${start} to ${stop - 1}`, MARGIN - 6, height / 2, "right");
  for (let epoch = start; epoch < stop; epoch++) {
    const [x, stage] = [MARGIN + (epoch - start) * step, review.stage(epoch)];
    box(pen, queue.bad.has(epoch) ? BAD_SIGNAL : "#f2f2f2", x, 0, step - 1, height);
    box(pen, night.colours[stage] ?? "#ddd", x, 0, step - 1, 5);
    if (review.status(epoch) !== "model") box(pen, REVIEWED, x, height - 3, step - 1, 3);
    if (left.has(epoch)) box(pen, TO_REVIEW, x, height - 3, step - 1, 3);
    if (epoch >= chosen[0] && epoch <= chosen[1]) box(pen, CHOSEN, x, 0, step, height);
    write(pen, LETTERS[stage] ?? "?", x + step / 2, height / 2 + 1, "center", "#111");
  }
  pen.strokeStyle = "#111";
  pen.strokeRect(MARGIN + (review.state.epoch - start) * step, 0.5, step - 1, height - 1);
}
