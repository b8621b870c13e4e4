const STORAGE_VERSION = 2;

/** One entry for each recording, however it is named or scored. */
function storageKey(id, version = STORAGE_VERSION) {
  return ["sleepnet-review", version, id].join(":");
}

function readStored(key) {
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

/** Whether the browser has kept it. */
function writeStored(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** Earlier pages knew a night by other ids, and version 1 had an entry for each scoring and name.
 * The newest come last. */
function earlierEntries(night) {
  const starts = night.formerIds.map((id) => `${storageKey(id, 1)}:`);
  const isOwn = (key) => key.includes(night.scoring);
  try {
    return Object.keys(localStorage)
      .filter((key) => starts.some((start) => key.startsWith(start)))
      .sort((a, b) => isOwn(a) - isOwn(b))
      .concat(night.formerIds.map((id) => storageKey(id)))
      .map((key) => [key, readStored(key)])
      .filter(([, entry]) => entry?.decisions);
  } catch {
    return [];
  }
}
