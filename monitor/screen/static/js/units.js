// Messages are metric. A quantity is named by its metric unit, and shown in the shop's own.

import { fixed } from "./words.js";

let table = {};

/** From the server: by metric unit, the name and size of the one that is shown in its place. */
export const useUnits = (given) => (table = given ?? {});

export const name = (metric) => table[metric]?.[0] ?? metric;
export const scale = (metric) => 1 / (table[metric]?.[1] ?? 1);
export const show = (value, metric) => (value == null ? null : value * scale(metric));
export const take = (value, metric) => Number((value / scale(metric)).toPrecision(9));

/** With no more digits than it needs. */
export const short = (value, metric, digits = 3) => Number(show(value, metric).toPrecision(digits));
export const quantity = (value, metric, digits) =>
  `${short(value, metric, digits)} ${name(metric)}`;

export const wear = (mm) => fixed(show(mm, "mm"), table.mm ? 4 : 2);
export const wearWithUnit = (mm) => `${wear(mm)} ${name("mm")}`;
export const limit = (mm) => (table.mm ? wearWithUnit(mm) : `${mm} mm`);
