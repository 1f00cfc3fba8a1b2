// Joins the link to the parts of the page.

import { showAlarms } from "./alarms.js";
import { keepToken } from "./api.js";
import { curveOf } from "./curve.js";
import { refreshPanels } from "./dialog.js";
import { byId, setText } from "./dom.js";
import { fitAll } from "./fit.js";
import * as forms from "./forms.js";
import { showHealth } from "./health.js";
import { followHistory, openHistory } from "./history.js";
import { follow } from "./link.js";
import { showSignals } from "./signals.js";
import { showContext, showLife, showState } from "./state.js";
import { showWear } from "./wear.js";
import { clockTime, inTurretOrder } from "./words.js";

const BUTTONS = {
  "new-edge": forms.newEdge,
  "select-edge": forms.selectEdge,
  "set-conditions": forms.setConditions,
  measure: forms.measure,
  "set-job": forms.setJob,
};

function offerCommands(status) {
  for (const [id, openForm] of Object.entries(BUTTONS)) {
    byId(id).disabled = !status;
    byId(id).onclick = () => openForm(status);
  }
}

function show(now) {
  now.status?.edges.sort((one, other) => inTurretOrder(one.position, other.position));
  showState(now);
  showAlarms(now);
  showLife(now);
  showContext(now);
  showHealth(now);
  offerCommands(now.status);
  const curve = curveOf(now);
  showWear(now, curve);
  showSignals(now, curve);
  refreshPanels();
  followHistory(now);
  fitAll();
}

function route() {
  // A kiosk has no keyboard, so its start address may carry the token. No browser sends this part.
  if (location.hash.startsWith("#token=")) {
    keepToken(decodeURIComponent(location.hash.slice("#token=".length)));
    history.replaceState(null, "", "#live");
  }
  const view = location.hash === "#history" ? "history" : "live";
  document.body.dataset.view = view;
  for (const name of ["live", "history"]) {
    byId(`to-${name}`).setAttribute("aria-current", name === view ? "page" : "false");
  }
  if (view === "history") openHistory();
}

offerCommands(null);
follow(show);
setInterval(() => setText("clock", clockTime(Date.now())), 250); // a frozen panel's clock stands still
addEventListener("hashchange", route);
route();
