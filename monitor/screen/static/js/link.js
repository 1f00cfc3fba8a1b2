// Asks for the present again and again, and says so when it stops coming.

import { get } from "./api.js";

const STALE_MS = 2000;
const RETRY_MS = 400;
const TRACE_S = 120;
const LOAD_S = 330;

/**
 * Calls `show` with each new present. While there is none its `status` is null, so that no old
 * value can be drawn, and `lost.last` is the last status seen, with its time.
 */
export function follow(show) {
  let cursor = "",
    page = null,
    forces = [],
    loads = [],
    last = null;
  let heardAt = performance.now(),
    shownLost = false;

  function take(view) {
    page ??= view.page;
    if (view.page !== page) location.reload();
    if (view.cursor.split("-")[0] !== cursor.split("-")[0]) [forces, loads] = [[], []];
    const isNews = view.cursor !== cursor;
    cursor = view.cursor;
    if (!isNews || !view.status || 1000 * view.age_s > STALE_MS) return;
    forces.push(...view.forces);
    forces = forces.filter(([atS]) => atS >= forces.at(-1)[0] - TRACE_S);
    if (view.status.run !== last?.status.run) loads = []; // the stream's clock has started again
    const fromS = view.loads?.[0]?.times_s[0] ?? Infinity;
    loads = [...loads.filter(({ times_s: times }) => times[0] < fromS), ...(view.loads ?? [])];
    loads = loads.filter(({ times_s: times }) => times[0] >= loads.at(-1).times_s[0] - LOAD_S);
    show({ parts: [], ...view, forces, loads, lost: null });
    // Only after it is drawn: a page that cannot draw the present must not keep the past.
    heardAt = performance.now() - 1000 * view.age_s;
    last = { status: view.status, time: Date.now() };
    shownLost = false;
  }

  function watch() {
    if (shownLost || performance.now() - heardAt <= STALE_MS) return;
    shownLost = true;
    const nothing = { status: null, wear: null, spectrum: null, forces: [], loads: [], parts: [] };
    show({ ...nothing, lost: { last } });
  }

  async function poll() {
    for (;;) {
      const view = await get("live", { after: cursor }, STALE_MS).catch(() => null);
      try {
        if (view) take(view);
        watch(); // a hidden tab's timers are slowed, but its requests are not
      } catch (error) {
        reportError(error);
      }
      if (!view) await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }

  setInterval(watch, 100);
  document.addEventListener("visibilitychange", watch);
  poll();
}
