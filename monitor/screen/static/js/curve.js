// The whole curve of the edge in use: what the journal has, and what has been heard since.

import { get } from "./api.js";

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
const SETTLE_MS = 700; // the journal is written a moment after the message is sent
const MAX_HEARD = 5000; // if the journal cannot be read, the page's own memory must serve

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

export function curveOf({ status, wear, last_event: event }) {
  if (!status || !wear) {
    dueAt = 0; // there will be a gap to fill
    return null;
  }
  if (key !== `${status.run} ${status.edge}`) {
    key = `${status.run} ${status.edge}`;
    [stored, heard, dueAt] = [null, [], 0];
  }
  if (event !== lastEvent) dueAt = Math.min(dueAt, performance.now() + SETTLE_MS); // a measured wear?
  lastEvent = event;
  if (heard.at(-1)?.time_min === wear.time_min) heard.pop();
  const storedMin = stored?.time_min.at(-1) ?? -1;
  heard = [...heard.filter((point) => point.time_min > storedMin).slice(-MAX_HEARD), wear];
  if (!fetching && performance.now() >= dueAt) fetchStored(status.edge);
  const kept = stored?.time_min.filter((minutes) => minutes < heard[0].time_min).length ?? 0;
  const column = (name) => [
    ...(stored?.[name].slice(0, kept) ?? []),
    ...heard.map((one) => one[name]),
  ];
  return {
    ...Object.fromEntries(COLUMNS.map((name) => [name, column(name)])),
    readings: stored?.readings ?? [],
  };
}
