// The operator's words for the messages' codes and numbers.

export const NONE = "–";

export const STATES = {
  ok: "OK",
  warn: "Change soon",
  change: "CHANGE TOOL",
  broken: "TOOL BROKEN",
  cannot_see: "Cannot see",
};

export const checkWords = (code) => (code === "cut_too_heavy" ? "Check part" : "Check tool");

export const REMOVALS = {
  worn: "Worn",
  broken: "Broken",
  chipped: "Chipped",
  precaution: "Precaution",
  other: "Other",
};

const ALARMS = {
  breakage: "Breakage",
  tool_change: "Tool change",
  wear_warning: "Wear warning",
  no_data: "No signal",
  no_vibration: "No vibration signal",
  clipping: "Signal clipped",
  flat_channel: "Dead channel",
  lost_frames: "Signal lost",
  no_zero: "No force zero",
  cnc_unknown: "CNC unknown",
  cut_missing: "Cut missing",
  cut_too_heavy: "Cut too heavy",
  edge_not_new: "Edge not new?",
};

const GUARDS = { cut_missing: "Missing cut", cut_too_heavy: "Heavy cut" };

const PARTS = {
  device: "Sensors",
  vibration_device: "Vibration",
  influx: "InfluxDB",
  cnc: "CNC",
  output: "Stop output",
  linuxcnc: "LinuxCNC",
  shdr: "MTConnect",
};

// A code from a later release still gets a readable name.
export const plain = (code) => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
export const alarmName = (code) => ALARMS[code] ?? plain(code);
export const guardName = (name) => GUARDS[name] ?? plain(name);
export const partName = (part) => PARTS[part] ?? plain(part);

export const asSentence = (text) =>
  text && text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

export function fixed(value, digits) {
  if (value == null) return NONE;
  const text = value.toFixed(digits);
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

export const percent = (share) =>
  share == null ? NONE : `${share >= 0.005 ? "+" : ""}${fixed(100 * share, 0)}%`;

/** Rounded down, so that 100% means all. */
export const share = (part) => (Number.isFinite(part) ? `${Math.floor(100 * part + 1e-6)}%` : NONE);

/** A figure and its noun. */
export function partsLeft(parts) {
  const whole = Math.floor(parts);
  return [whole > 9999 ? "9999+" : `${whole}`, whole === 1 ? "part" : "parts"];
}

/** Rounded down: the screen never promises time that is not there. */
export function minutesLeft(minutes) {
  if (minutes == null) return NONE;
  if (minutes >= 1000) return "999+";
  return minutes < 10 ? fixed(Math.floor(10 * minutes + 1e-6) / 10, 1) : `${Math.floor(minutes)}`;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${fixed(seconds / 60, seconds < 600 ? 1 : 0)} min`;
  return `${fixed(seconds / 3600, 1)} h`;
}

export const inTurretOrder = new Intl.Collator("en", { numeric: true }).compare;

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

const HOUR = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const DAY = { day: "numeric", month: "short" };

function formatter(options) {
  const format = new Intl.DateTimeFormat("en-GB", options);
  return (time) => format.format(new Date(time));
}

export const clockTime = formatter({ ...HOUR, second: "2-digit" });
export const hourTime = formatter(HOUR);
export const day = formatter(DAY);
export const dayTime = (time) => `${day(time)} ${clockTime(time)}`;

export function profileName({ profiles }, edge) {
  const own = profiles?.find(({ position }) => position === edge.position);
  return own ? (own.name ?? "none") : edge.profile;
}

/** Null unless the advice asks for something that live adaptive feed is not doing already. */
export function adviceWords({ advice, orders }) {
  if (!advice) return null;
  const { feed_override: feed, speed_override: speed, feasible, limit, reason } = advice;
  const changes = (override) => Math.abs(override - 1) >= 0.005;
  const isAdapting = orders?.mode === "live" && orders.adaptive_feed && limit !== "job";
  if (feasible && !changes(speed) && (isAdapting || !changes(feed))) return null;
  return `${isAdapting ? "Advice" : "Advice only"}: ${reason}`;
}
