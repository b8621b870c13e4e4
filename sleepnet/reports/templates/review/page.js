const PAGE_EPOCHS = 10;

const night = JSON.parse(part("data").textContent);
const review = new Review(night);
const [queue, saving] = [new Queue(review), new Saving(review)];
// A range runs from `anchor` to the current epoch. One that was marked stays open while moving.
const view = { anchor: null, isMarked: false, strip: 0, isDragging: false, hasMovedOn: false };

function chosen() {
  const ends = [view.anchor ?? review.state.epoch, review.state.epoch];
  return [Math.min(...ends), Math.max(...ends)];
}

function standingMessage() {
  const [first, last] = chosen();
  if (view.anchor !== null) {
    const range = `Range: epochs ${first} to ${last} (${last - first + 1}).`;
    return `${range} Move to its end and give a stage. Esc or M cancels.`;
  }
  return review.isStored ? "" : "This browser keeps nothing over a reload, so save often.";
}

function show(message) {
  const { epoch, share, advance } = review.state;
  view.message = message;
  part("message").textContent = message?.text ?? (message || standingMessage());
  part("message").className = message?.text || !(message || review.isStored) ? "problem" : "";
  part("download").hidden = !saving.isOffered;
  part("kept").hidden = review.isSaved;
  if (!view.isDragging) view.strip = stripStart(view.strip, epoch, night.stages.length);
  showEpoch(review, queue);
  showStatistics(review);
  showLeadControls(review);
  drawTraces(part("traces"), shownLeads(review), epoch, review.hasSignal(epoch));
  drawOverview(part("night"), review, queue, chosen());
  drawStrip(part("strip"), review, queue, chosen(), view.strip);
  [part("share").value, part("advance").checked] = [share, advance];
  part("left").textContent = `${queue.left.length} left to review`;
  part("save").textContent = review.isSaved ? "Save" : "Save changes";
}

/** Run something that the user asked for, which may return a message for them. */
function act(action) {
  const message = action();
  review.store();
  show(message);
}

function dropRange() {
  Object.assign(view, { anchor: null, isMarked: false });
}

function goTo(epoch, extend = false) {
  view.hasMovedOn = false;
  if (extend) view.anchor ??= review.state.epoch;
  else if (!view.isMarked) view.anchor = null;
  review.state.epoch = Math.min(Math.max(epoch, 0), night.stages.length - 1);
}

function goToNext(epochs, otherwise) {
  if (!epochs.length) return otherwise;
  // The epoch to which a decision has moved on has not been looked at yet.
  const from = review.state.epoch + (view.hasMovedOn ? 0 : 1);
  goTo(epochs.find((epoch) => epoch >= from) ?? epochs[0]);
}

/** Without a stage, each epoch keeps its own. */
function decide(stage) {
  const [first, last] = chosen();
  const epochs = [...night.stages.keys()]
    .slice(first, last + 1)
    .filter((at) => review.hasSignal(at));
  if (!epochs.length) return problem("An epoch in a gap stays unscored.");
  review.decide(Object.fromEntries(epochs.map((epoch) => [epoch, stage ?? review.stage(epoch)])));
  dropRange();
  if (review.state.advance) goTo(last + 1);
  view.hasMovedOn = review.state.advance;
}

function retrace(from, to, verb) {
  const epoch = review.retrace(from, to);
  if (epoch === undefined) return `There is nothing to ${verb}.`;
  dropRange();
  goTo(epoch);
}

function markRange() {
  if (view.anchor === null) Object.assign(view, { anchor: review.state.epoch, isMarked: true });
  else dropRange();
}

function goToTyped() {
  const text = part("go").value.trim();
  const epoch = epochNamed(night, text, review.state.epoch);
  if (epoch === undefined) {
    const example = clockTime(night, night.stages.length >> 1).slice(0, -3);
    return problem(
      `This night has no "${text}". Give an epoch's number, or a time such as ${example}.`,
    );
  }
  part("go").blur();
  goTo(epoch);
}

const step = (epochs) => (event) => goTo(review.state.epoch + epochs, event.shiftKey);
const ACTIONS = {
  ...Object.fromEntries(STAGES.map((name, stage) => [name, () => decide(stage)])),
  unscored: () => decide(UNSCORED),
  confirm: () => decide(),
  back: step(-1),
  on: step(1),
  pageBack: step(-PAGE_EPOCHS),
  pageOn: step(PAGE_EPOCHS),
  first: step(-night.stages.length),
  last: step(night.stages.length),
  next: () => goToNext(queue.left, "Nothing is left to review."),
  difference: () => goToNext(queue.differences, "No epoch differs from a reference."),
  range: markRange,
  cancel: dropRange,
  go: () => part("go").focus(),
  undo: () => retrace("undos", "redos", "undo"),
  redo: () => retrace("redos", "undos", "redo"),
  save: () => saving.download(),
  kept: () => saving.confirm(),
};
const KEYS = {
  ...{ w: "W", 0: "W", 1: "N1", 2: "N2", 3: "N3", r: "REM", u: "unscored", enter: "confirm" },
  ...{ arrowleft: "back", arrowright: "on", pageup: "pageBack", pagedown: "pageOn" },
  ...{ home: "first", end: "last", n: "next", d: "difference", g: "go" },
  ...{ m: "range", escape: "cancel", z: "undo", s: "save", y: "kept" },
};
const CONTROL_KEYS = { z: "undo", y: "redo", s: "save" };

function onKey(event) {
  // With Shift, the key of a digit gives another sign.
  const key = (event.shiftKey && event.code.match(/^Digit(\d)$/)?.[1]) || event.key.toLowerCase();
  if (key === "escape") {
    part("leads").open = false;
    document.activeElement.blur();
  } else if (event.target === part("go")) {
    return key === "enter" && act(goToTyped);
  } else if (event.target === part("share")) {
    return;
  }
  const keys = event.ctrlKey || event.metaKey ? CONTROL_KEYS : KEYS;
  const action = ACTIONS[key === "z" && event.shiftKey ? "redo" : keys[key]];
  const isForControl = key === "enter" && event.target.matches("button, summary");
  if (!action || isForControl || event.altKey) return;
  event.preventDefault();
  act(() => action(event));
}

/** A click goes to an epoch, and a drag or a click with Shift chooses a range. */
function followPointer(canvas, epochUnder) {
  let pressedAt = null;
  canvas.onpointerdown = ({ offsetX, shiftKey, pointerId, button }) => {
    if (offsetX < MARGIN || button) return;
    [pressedAt, view.isDragging] = [offsetX, canvas === part("strip")];
    canvas.setPointerCapture(pointerId);
    act(() => goTo(epochUnder(offsetX), shiftKey));
  };
  canvas.onpointermove = ({ offsetX }) => {
    // A hand that trembles during a click must not choose a range.
    if (pressedAt === null || (view.anchor === null && Math.abs(offsetX - pressedAt) < 5)) return;
    act(() =>
      goTo(epochUnder(Math.min(Math.max(offsetX, MARGIN), canvas.clientWidth - 0.1)), true),
    );
  };
  canvas.onlostpointercapture = () => {
    [pressedAt, view.isDragging] = [null, false];
    show();
  };
}

function showTimeUnder({ offsetX }) {
  const [canvas, label] = [part("night"), part("pointed")];
  const epoch = epochAt(canvas, offsetX, night.stages.length);
  label.hidden = !(epoch in night.stages);
  label.textContent = `${clockTime(night, epoch)}, epoch ${epoch}`;
  label.style.left = `${Math.min(offsetX + 10, canvas.clientWidth - label.offsetWidth)}px`;
}

function listen() {
  part("night").addEventListener("pointermove", showTimeUnder);
  part("night").onpointerleave = () => Object.assign(part("pointed"), { hidden: true });
  followPointer(part("night"), (x) => epochAt(part("night"), x, night.stages.length));
  followPointer(part("strip"), (x) => view.strip + epochAt(part("strip"), x, STRIP_EPOCHS));
  for (const button of document.querySelectorAll("[data-action]")) {
    button.onclick = (event) => act(() => ACTIONS[button.dataset.action](event));
  }
  for (const [name, property] of Object.entries({ share: "value", advance: "checked" })) {
    part(name).onchange = ({ target }) => {
      act(() => void Object.assign(review.state, { [name]: target[property] }));
      target.blur();
    };
  }
  part("go").onblur = ({ target }) => Object.assign(target, { value: "" });
  part("load").onclick = () => part("file").click();
  part("file").onchange = async ({ target }) => {
    const [file] = target.files;
    const text = await file.text();
    target.value = "";
    act(() => saving.load(file.name, text));
  };
  // After a click, Enter must confirm the epoch and not press the button again.
  addEventListener("click", ({ detail, target }) => {
    if (detail) target.closest("button, summary")?.blur();
    if (!target.closest("#leads")) part("leads").open = false;
  });
  addEventListener("keydown", onKey);
  addEventListener("resize", () => show(view.message));
  addEventListener("beforeunload", (event) => review.isSaved || event.preventDefault());
  addEventListener("storage", ({ key }) => {
    if (key !== review.key) return; // otherwise this night is open in another tab too
    const { epoch } = review.state;
    review.restore();
    review.state.epoch = epoch;
    show();
  });
}

async function start() {
  await Promise.all(
    night.channels.map(async (own) => Object.assign(own, { bytes: await unpack(own.samples) })),
  );
  buildLeadControls(review, act);
  listen();
  act(() => review.carryOver());
  document.body.dataset.ready = "yes";
}

start();
