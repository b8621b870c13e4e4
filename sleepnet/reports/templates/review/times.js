const DAY = 86400;

/** The time of day, or where the start is unknown, the elapsed time behind a plus. */
function clockTime(night, epoch) {
  const whole = Math.floor((night.start ?? 0) + epoch * EPOCH_SECONDS);
  const padded = (part) => String(Math.floor(part)).padStart(2, "0");
  const hours = night.start === null ? `+${Math.floor(whole / 3600)}` : padded((whole / 3600) % 24);
  return [hours, padded((whole / 60) % 60), padded(whole % 60)].join(":");
}

/** The epoch that a number or a time names, or undefined. Of several days, the nearest is meant. */
function epochNamed(night, text, near) {
  const isInside = (epoch) => epoch >= 0 && epoch < night.stages.length;
  if (/^\d+$/.test(text)) return [Number(text)].find(isInside);
  const found = text.match(/^(\+?)(\d+)[:.]([0-5]\d)(?:[:.]([0-5]\d))?$/);
  if (!found) return undefined;
  const seconds = 3600 * found[2] + 60 * found[3] + Number(found[4] ?? 0);
  const isElapsed = found[1] || night.start === null;
  const times = isElapsed
    ? [seconds]
    : [0, 1, 2, 3, 4].map((day) => seconds + DAY * day - night.start);
  // The minute in which the recording starts has begun before it.
  return times
    .map((time) => (time > -60 && !found[4] ? Math.max(time, 0) : time))
    .map((time) => Math.floor(time / EPOCH_SECONDS))
    .filter(isInside)
    .sort((a, b) => Math.abs(a - near) - Math.abs(b - near))[0];
}
