
// Ties the panes to the chosen result and tick, which the address keeps so that it can be shared.

const view = { position: 0, tick: 0, trace: /** @type {Trace | null} */ (null) };
const sourcePane = new SourcePane();
const automataPane = new AutomataPane((place) => sourcePane.visit(place));
const waves = new Waves(goTo);
const resultList = new ResultList(select);
/** @type {Links} */
const links = {
  visit: (place) => sourcePane.visit(place),
  reveal: (automaton, state, edge) => automataPane.reveal(automaton, state, edge),
};

/** @param {number} position @param {number} [tick] By default that at which the property is decided. */
function select(position, tick) {
  const entry = entries[position];
  const trace = typeof entry.trace === "number" ? unpackTrace(entry.trace) : null;
  Object.assign(view, { position, trace });
  document.querySelector("main").dataset.status = entry.status;
  resultList.highlight(position);
  showSummary(entry, trace, links);
  // A height for the whole trace, so that the panes stay still while stepping.
  byId("events").classList.toggle("busy", trace !== null && isBusy(trace));
  waves.show(trace, entry.property?.name ?? entry.name, trace && decidingTick(entry, trace));
  automataPane.prepare(entry);
  sourcePane.show(entry, trace?.changes ?? []);
  automataPane.show(trace);
  if (trace) goTo(tick ?? decidingTick(entry, trace) ?? 0);
  else remember();
}

/** @param {number} wanted */
function goTo(wanted) {
  const { trace, position } = view;
  if (!trace) return;
  const last = trace.ticks - 1;
  const tick = (view.tick = clamp(wanted, 0, last));
  Object.assign(byId("slider"), { max: last, value: tick });
  byId("tick").textContent = `tick ${tick} of ${last}`;
  for (const id of ["first", "previous-change", "back"]) byId(id).disabled = tick === 0;
  for (const id of ["forward", "next-change", "last"]) byId(id).disabled = tick === last;
  waves.step(tick);
  showEvents(entries[position], trace, tick, links);
  automataPane.step(tick);
  const fired = firingsAt(trace, tick);
  sourcePane.step(fired.map(({ edge }) => edge.location), tick === decidingTick(entries[position], trace));
  remember();
}

let addressTimer = 0;

/** Waits for a pause, since browsers refuse a flood of changes to the address. */
function remember() {
  const address = `#result=${view.position}${view.trace ? `&tick=${view.tick}` : ""}`;
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(null, "", address), 200);
}

function followAddress() {
  const wanted = new URLSearchParams(window.location.hash.slice(1));
  const number = (name, otherwise) => (/^\d+$/.test(wanted.get(name)) ? Number(wanted.get(name)) : otherwise);
  const firstResult = Math.max(0, entries.findIndex((entry) => entry.status === "error" || !entry.diagnostics));
  select(Math.min(number("result", firstResult), entries.length - 1), number("tick"));
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const isTyping = /** @type {Element} */ (event.target).matches("input[type=search], select");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const stride = event.shiftKey ? 10 : 1;
  const stepping = view.trace && {
    ArrowLeft: () => goTo(view.tick - stride),
    ArrowRight: () => goTo(view.tick + stride),
    "[": () => goTo(waves.change(-1)),
    "]": () => goTo(waves.change(1)),
    "+": () => waves.zoom(1 / 2),
    "-": () => waves.zoom(2),
    Home: () => goTo(0),
    End: () => goTo(Infinity),
  };
  const action = {
    ...stepping,
    j: () => resultList.move(1),
    k: () => resultList.move(-1),
    "/": () => byId("result-filter").focus(),
  }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
}

byId("version").textContent = version;
document.title = `${files.length === 1 ? files[0].path : counted(files.length, "file")} – lustre-verify`;
byId("first").addEventListener("click", () => goTo(0));
byId("back").addEventListener("click", () => goTo(view.tick - 1));
byId("forward").addEventListener("click", () => goTo(view.tick + 1));
byId("last").addEventListener("click", () => goTo(Infinity));
byId("previous-change").addEventListener("click", () => goTo(waves.change(-1)));
byId("next-change").addEventListener("click", () => goTo(waves.change(1)));
byId("slider").addEventListener("input", (event) => goTo(Number(event.target.value)));
if (entries.length) {
  document.addEventListener("keydown", onKey);
  window.addEventListener("hashchange", followAddress);
  followAddress();
} else {
  byId("summary").textContent = "This run has no results.";
}
