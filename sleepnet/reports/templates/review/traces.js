const GUIDE_MICROVOLTS = 37.5;
const AXIS_HEIGHT = 16;

/** A cleared context in CSS pixels, with the canvas's width and height. */
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return [pen, width, height];
}

function box(pen, colour, ...sides) {
  pen.fillStyle = colour;
  pen.fillRect(...sides);
}

function write(pen, text, x, y, align = "left", colour = "#444") {
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/** The bytes that reports/review_page.py packs: each sample's step up from the one before it. */
async function unpack(text) {
  const characters = atob(text);
  const packed = new Uint8Array(characters.length);
  for (let at = 0; at < packed.length; at++) packed[at] = characters.charCodeAt(at);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function samplesOf(channel, epoch) {
  const count = channel.bytes.length / channel.steps.length;
  let level = 0;
  return Array.from(channel.bytes.subarray(epoch * count, (epoch + 1) * count), (rise) => {
    level = (level + rise) % 256;
    return channel.lows[epoch] + level * channel.steps[epoch];
  });
}

/** The largest of 1, 2 or 5 times a power of ten that does not exceed the limit. */
function roundBelow(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number((power * [5, 2, 1].find((digit) => digit * power <= limit * 1.001)).toPrecision(1));
}

function drawTraces(canvas, channels, epoch, hasSignal) {
  const [pen, width, whole] = surface(canvas);
  const height = whole - AXIS_HEIGHT;
  for (let second = 0; second <= EPOCH_SECONDS; second++) {
    const x = Math.round((second * (width - 1)) / EPOCH_SECONDS);
    box(pen, second % 5 ? "#e8e8e8" : "#c4c4c4", x, 0, 1, height);
    const align = { 0: "left", [EPOCH_SECONDS]: "right" }[second] ?? "center";
    if (second % 5 === 0) write(pen, `${second} s`, x, height + AXIS_HEIGHT / 2, align);
  }
  if (!hasSignal)
    return write(pen, "The recording has a gap here.", width / 2, height / 2, "center");
  if (!channels.length) write(pen, "Choose a lead under Leads.", width / 2, height / 2, "center");
  const lane = height / channels.length;
  for (const [index, channel] of channels.entries()) {
    drawLane(pen, channel, epoch, width, index * lane, lane);
  }
}

/** Negative is up, as on a polysomnograph. `channel.range` reaches from the middle to an edge. */
function drawLane(pen, channel, epoch, width, top, height) {
  const [middle, scale] = [top + height / 2, height / 2 / channel.range];
  if (channel.role === "eeg" && channel.hasUnit) {
    for (const [sign, side] of Object.entries({ "−": -1, "+": 1 })) {
      const y = Math.round(middle + side * GUIDE_MICROVOLTS * scale);
      box(pen, "#e08a5a", 0, y, width, 1);
      if (height > 120)
        write(pen, `${sign}${GUIDE_MICROVOLTS} µV`, 3, y + side * 8, "left", "#b34a10");
    }
  }
  const samples = samplesOf(channel, epoch);
  pen.beginPath();
  for (const [at, value] of samples.entries()) {
    const y = Math.min(Math.max(middle + value * scale, top), top + height);
    pen.lineTo((at * (width - 1)) / samples.length, y);
  }
  pen.lineJoin = "round";
  pen.lineWidth = 0.9;
  pen.strokeStyle = { eeg: "#111", eog: "#0b4f8a", emg: "#2d6a2d" }[channel.role];
  pen.stroke();
  const bar = roundBelow(channel.range / 2);
  box(pen, "#111", width - 8, top + 4, 2, bar * scale);
  const unit = channel.hasUnit ? "µV" : "(unit unknown)";
  write(pen, `${bar} ${unit}, negative up`, width - 12, top + 10, "right");
}
