// The whole curve of a mounted edge: what the journal has, and what has been heard since.

import { JOURNAL_LAG_MS, get } from "./api.js";

const COLUMNS = [
  "time_min",
  "wear_mm",
  "wear_low_mm",
  "wear_high_mm",
  "force_ratio",
  "force_rise",
  "amplitude_mv",
];
const REFRESH_MS = 10000;
const MAX_HEARD = 5000; // if the journal cannot be read, the page's own memory must serve

/** Gives a function from the present to the curve of its `wear`'s edge. One for each chart. */
export function curveFollower() {
  let key = null,
    lastEvent = null,
    stored = null,
    heard = [],
    dueAt = 0,
    fetching = false;

  async function fetchStored(edge) {
    const askedFor = key;
    fetching = true;
    dueAt = performance.now() + REFRESH_MS;
    const answer = await get("curves", { edge }).catch(() => null);
    fetching = false;
    if (answer && askedFor === key) stored = answer.curves[edge];
  }

  return ({ status, wear, last_event: event }) => {
    if (!status || !wear) {
      dueAt = 0; // there will be a gap to fill
      return null;
    }
    if (key !== `${status.run} ${wear.edge}`) {
      key = `${status.run} ${wear.edge}`;
      [stored, heard, dueAt] = [null, [], 0];
    }
    if (event !== lastEvent) {
      // A reading, or its undoing, may have changed the past.
      dueAt = Math.min(dueAt, performance.now() + JOURNAL_LAG_MS);
      if (stored) heard = [];
    }
    lastEvent = event;
    if (heard.at(-1)?.time_min === wear.time_min) heard.pop();
    const storedMin = stored?.time_min.at(-1) ?? -1;
    heard = [...heard.filter((point) => point.time_min > storedMin).slice(-MAX_HEARD), wear];
    if (!fetching && performance.now() >= dueAt) fetchStored(wear.edge);
    const kept = stored?.time_min.filter((minutes) => minutes < heard[0].time_min).length ?? 0;
    const column = (name) => [
      ...(stored?.[name].slice(0, kept) ?? []),
      ...heard.map((one) => one[name] ?? null),
    ];
    return {
      ...Object.fromEntries(COLUMNS.map((name) => [name, column(name)])),
      readings: stored?.readings ?? [],
    };
  };
}

export const curveOf = curveFollower();
