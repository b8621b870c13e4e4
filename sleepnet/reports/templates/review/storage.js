const STORAGE_VERSION = 2;

/** One entry for each recording, however it is named or scored. */
function storageKey(night, version = STORAGE_VERSION) {
  return ["sleepnet-review", version, night.id].join(":");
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

/** Version 1 had an entry for each scoring and name. That of this scoring comes last. */
function firstVersionEntries(night) {
  const start = `${storageKey(night, 1)}:`;
  const isOwn = (key) => key.startsWith(start + night.scoring);
  try {
    return Object.keys(localStorage)
      .filter((key) => key.startsWith(start))
      .sort((a, b) => isOwn(a) - isOwn(b))
      .map((key) => [key, readStored(key)])
      .filter(([, entry]) => entry?.decisions);
  } catch {
    return [];
  }
}
