// Text that lasts as long as the tab, or until a reload if the browser will not store it.

const kept = new Map();

function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch (blockedOrFull) {
    return null;
  }
}

export function remember(name, text) {
  kept.set(name, text);
  withStorage((storage) => {
    storage.removeItem(`cfm-${name}`);
    storage.setItem(`cfm-${name}`, text);
  });
}

export function recall(name) {
  return kept.has(name) ? kept.get(name) : withStorage((storage) => storage.getItem(`cfm-${name}`));
}
