// What this browser remembers. Where its storage is switched off, that lasts until the page closes.

const kept = new Map();

export function remember(key, text) {
  kept.set(key, text);
  try {
    localStorage.setItem(`lathewatch-${key}`, text);
  } catch {
    // `kept` has it.
  }
}

export function recall(key) {
  try {
    return kept.get(key) ?? localStorage.getItem(`lathewatch-${key}`);
  } catch {
    return null;
  }
}
