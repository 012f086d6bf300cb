
// The waveforms: a row for each automaton and stream, over a window of ticks that can be zoomed.

/** Rows drawn at first, and added by each "more". */
const ROW_BATCH = 60;
/** Automata that lead the trace before "all streams" is ticked. */
const LEADING_AUTOMATA = 6;
/** In pixels. */
const WIDEST_TICK = 110;
/** A longer trace opens on all its ticks, a shorter one on as many as can be read. */
const LONG_TRACE = 300;

/**
 * @typedef {object} Row
 * @property {string} name
 * @property {Run[]} runs
 * @property {string} role
 * @property {boolean} leads
 * @property {boolean} [isBoolean]
 * @property {number} [roundedFrom]
 * @property {Run[]} [differs] Where another version has another value.
 * @property {Run[]} [free] Where any value would do.
 * @property {Run[]} [fired] Each tick's transitions, where there are any.
 * @property {number[]} [extent]
 */

/** The property and the outputs that differ come first. @param {Trace} trace @param {string} [subject] @returns {Row[]} */
function rowsOf(trace, subject) {
  const automata = [...trace.states].map(([name, runs]) => ({ name, runs, role: "automaton", leads: false }));
  const running = automata.filter(({ runs }) => runs.some((run) => run.value !== null));
  const byChange = running.sort((a, b) => Number(b.runs.length > 1) - Number(a.runs.length > 1));
  for (const row of byChange.slice(0, LEADING_AUTOMATA)) row.leads = true;
  const compared = new Set(trace.compared.flat());
  const streams = [...new Set([...compared, ...trace.streams.keys()])]
    .filter((name) => trace.streams.has(name))
    .map((name) => {
      const runs = trace.streams.get(name);
      const versions = trace.compared.find((group) => group.includes(name)) ?? [];
      const others = versions.filter((other) => other !== name).map((other) => trace.streams.get(other) ?? []);
      const differs = others.map((other) => differences(runs, other)).find((found) => found.length);
      return {
        name,
        runs,
        differs,
        role: trace.inputs.has(name) ? "input" : name === subject || differs ? "subject" : "stream",
        leads: !trace.relevant.size || trace.relevant.has(name) || compared.has(name) || name === subject,
        isBoolean: runs.every(({ value }) => value === null || value === "true" || value === "false"),
        roundedFrom: trace.approximate.get(name),
      };
    });
  const isSubject = (row) => row.role === "subject";
  const subjects = streams.filter(isSubject).sort((a, b) => (a.differs?.[0].start ?? -1) - (b.differs?.[0].start ?? -1));
  return [...subjects, ...automata, ...streams.filter((row) => !isSubject(row))];
}

class Waves {
  /** @param {(tick: number) => void} goTo */
  constructor(goTo) {
    this.goTo = goTo;
    this.tick = 0;
    for (const id of ["all-streams", "stream-filter"]) {
      byId(id).addEventListener("input", () => this.draw(ROW_BATCH));
    }
    byId("time-in").addEventListener("click", () => this.zoom(1 / 4));
    byId("time-out").addEventListener("click", () => this.zoom(4));
    byId("time-all").addEventListener("click", () => this.frame(0, this.trace.ticks));
    byId("waves").addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    window.addEventListener("resize", () => this.trace && this.draw(this.limit));
  }

  /** @param {Trace | null} trace @param {string} subject The name of the property. @param {number | null} deciding */
  show(trace, subject, deciding) {
    Object.assign(this, { trace, deciding });
    byId("trace").hidden = !trace;
    if (!trace) return;
    this.rows = rowsOf(trace, subject);
    byId("stream-count").textContent = `all ${counted(this.rows.length, "stream")}`;
    byId("all-streams").parentElement.hidden = this.rows.every((row) => row.leads);
    [this.tick, this.scale] = [trace.ticks - 1, null];
    this.draw(ROW_BATCH);
    byId("waves").scrollTop = 0;
  }

  /** @param {number} limit */
  draw(limit) {
    this.limit = limit;
    const wanted = byId("stream-filter").value.trim().toLowerCase();
    const matching = this.rows.filter((row) =>
      wanted ? row.name.toLowerCase().includes(wanted) : row.leads || byId("all-streams").checked,
    );
    const rows = matching.slice(0, limit);
    const [valueWidth, readable] = this.measure(rows);
    byId("trace").style.cssText = `--head: ${this.head}px; --value: ${valueWidth}px`;
    this.drawn = rows.map((row) => this.row(row));
    this.ruler = this.strip();
    [this.end, this.cursor] = ["end", "cursor"].map((style) => html("div", { class: `column ${style}` }));
    const more = { class: "link", click: () => this.draw(limit + ROW_BATCH) };
    const sheet = html(
      "div",
      { class: "sheet" },
      html("div", { class: "row ruler" }, html("div", { class: "head" }, "tick"), this.ruler),
      this.drawn.map(({ element }) => element),
      matching.length > limit && html("button", more, `Show more (${matching.length - limit} left)`),
      this.end,
      this.cursor,
    );
    refill(byId("waves"), sheet);
    const { ticks } = this.trace;
    this.drawOverview(ticks > readable);
    const span = this.scale ? this.scale.to - this.scale.from : ticks > LONG_TRACE ? ticks : readable;
    this.frame(this.scale?.from ?? ticks - span, span);
    this.step(this.tick);
  }

  /** Sets the widths. Gives that of the values, and how many ticks can be read at once. @param {Row[]} rows */
  measure(rows) {
    const longest = (lengths) => lengths.reduce((a, b) => Math.max(a, b), 0);
    const ends = (run) => [run.value, valueIn(run, run.start + run.length - 1)];
    const written = rows.filter((row) => !row.isBoolean).flatMap((row) => row.runs.slice(-LONG_TRACE));
    const runs = written.filter((run) => run.value !== null);
    const columns = (run) => longest(ends(run).map((value) => abridged(value).length));
    const valueWidth = clamp(longest(runs.map(columns)), 5, 18) * 7.4;
    this.nameColumns = clamp(longest(rows.map((row) => row.name.length)), 6, 34);
    this.head = Math.ceil(this.nameColumns * 7.4 + valueWidth + 64);
    this.width = Math.max(100, byId("waves").clientWidth - this.head - 4);
    const needed = longest(runs.map((run) => (columns(run) * COLUMN + 10) / (run.step ? 1 : run.length)));
    this.widest = Math.max(needed, WIDEST_TICK);
    return [valueWidth, Math.max(1, Math.floor(this.width / clamp(needed, 22, 64)))];
  }

  /** The whole trace in one row, with the window marked on it. @param {boolean} isNeeded */
  drawOverview(isNeeded) {
    const { ticks } = this.trace;
    for (const id of ["overview", "time-in", "time-out", "time-all"]) byId(id).hidden = !isNeeded;
    const moving = this.rows.filter(({ runs }) => runs.length > 1 || runs[0]?.step);
    const row = moving.find(({ role }) => role === "automaton") ?? moving[0];
    const whole = { from: 0, to: ticks, cell: this.width / ticks };
    const tickOf = (event) => Math.floor((event.clientX - event.currentTarget.getBoundingClientRect().left) / whole.cell);
    let anchor = 0;
    const pointerdown = (event) => this.goTo((anchor = tickOf(event)));
    const pointermove = (event) => {
      const span = Math.abs(tickOf(event) - anchor);
      if (event.buttons === 1 && span * whole.cell > FINEST) this.frame(Math.min(anchor, tickOf(event)), span);
    };
    this.window = svg("path", { class: "window" });
    const size = { width: this.width, height: ROW_HEIGHT };
    const strip = svg("svg", { ...size, pointerdown, pointermove }, isNeeded && row && wave(row, whole), this.window);
    const head = html("div", { class: "head faint" }, `all ${ticks} ticks`);
    refill(byId("overview"), html("div", { class: `row ${row?.role ?? ""}` }, head, strip));
  }

  strip() {
    const seek = (event) => {
      if (event.buttons === 1) this.goTo(Math.min(this.tickAt(event), this.scale.to - 1));
    };
    return svg("svg", { height: ROW_HEIGHT, pointerdown: seek, pointermove: seek });
  }

  /** @param {MouseEvent} event */
  tickAt(event) {
    const x = event.clientX - this.ruler.getBoundingClientRect().left;
    return this.scale.from + Math.max(0, Math.floor(x / this.scale.cell));
  }

  /** @param {Row} row */
  row(row) {
    const { name, role } = row;
    const [readout, strip] = [html("span", { class: "value" }), this.strip()];
    const kind = { input: "in", automaton: "state" }[role];
    const head = html(
      "div",
      { class: "head" },
      html("span", { class: "name", title: name }, clipStart(name, this.nameColumns)),
      kind && html("span", { class: "role" }, kind),
      readout,
    );
    return { row, readout, strip, element: html("div", { class: `row ${role}`, "data-name": name }, head, strip) };
  }

  /** Shows some ticks, as far as the trace has them. @param {number} first @param {number} count */
  frame(first, count) {
    const { ticks } = this.trace;
    const span = clamp(Math.round(count), Math.min(ticks, Math.max(1, Math.floor(this.width / this.widest))), ticks);
    const from = clamp(Math.round(first), 0, ticks - span);
    const scale = (this.scale = { from, to: from + span, cell: Math.min(this.width / span, this.widest) });
    const paint = (strip, shapes) => {
      strip.setAttribute("width", span * scale.cell);
      refill(strip, shapes);
    };
    paint(this.ruler, rulerLabels(scale, ticks - 1, this.deciding));
    for (const { row, strip } of this.drawn) paint(strip, [...wave(row, scale), ...this.overlays(row)]);
    const [x, width] = [from, span].map((it) => (it * this.width) / ticks);
    this.window.setAttribute("d", box({ x, width }, 0.5, ROW_HEIGHT - 1));
    this.place(this.end, this.deciding ?? -1);
    this.place(this.cursor, this.tick);
  }

  /** Keeps a tick where it is. @param {number} factor Of the ticks shown. */
  zoom(factor, tick = this.tick) {
    const { from, to } = this.scale;
    const span = Math.max(Math.round((to - from) * factor), Math.floor(this.width / this.widest), 1);
    const share = clamp((tick - from + 0.5) / (to - from), 0, 1);
    this.frame(tick - Math.min(Math.floor(share * span), span - 1), span);
  }

  /** With Ctrl it zooms, and sideways it moves the window. @param {WheelEvent} event */
  wheel(event) {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    const { from, to, cell } = this.scale;
    if (event.ctrlKey) this.zoom(event.deltaY > 0 ? 1.5 : 1 / 1.5, this.tickAt(event));
    else if (sideways) this.frame(from + Math.sign(sideways) * Math.ceil(Math.abs(sideways) / cell), to - from);
    else return;
    event.preventDefault();
  }

  /** The nearest tick at which a state or an input that is shown changes. @param {1 | -1} direction */
  change(direction) {
    const watched = this.drawn.filter(({ row }) => row.role !== "stream");
    const starts = watched.map(({ row: { runs } }) =>
      direction > 0 ? (runs[runAt(runs, this.tick) + 1]?.start ?? Infinity) : (runs[runAt(runs, this.tick - 1)]?.start ?? 0),
    );
    return direction > 0 ? Math.min(Infinity, ...starts) : Math.max(0, ...starts);
  }

  /** Where any value would do, two versions differ, or a transition fires. @param {Row} row */
  overlays(row) {
    const { trace, scale } = this;
    const boxes = (runs) => piecesOf(runs, scale).map((piece) => box(piece, 1, 20));
    row.free ??= (trace.irrelevant.get(row.name) ?? []).filter((run) => run.value);
    row.fired ??= (row.role === "automaton" ? trace.fired : [])
      .map((run) => ({ ...run, value: run.value.filter(({ automaton }) => automaton === row.name) }))
      .filter((run) => run.value.length);
    // A strong transition acts at the start of its tick, a weak one at the end.
    const marks = ({ x, width, first }) => {
      const stride = Math.max(scale.cell, 8);
      const starts = Array.from({ length: Math.ceil(width / stride - 0.01) || 1 }, (_, at) => x + at * stride);
      const shift = ({ edge }) => (scale.cell < 8 ? -4 : edge.strong ? 0 : scale.cell - 8);
      return starts.flatMap((start) => row.fired[first].value.map((firing) => `M${start + shift(firing)} 0h8l-4 6z`));
    };
    return paths({ any: boxes(row.free), differs: boxes(row.differs ?? []), firing: piecesOf(row.fired, scale).flatMap(marks) });
  }

  /** @param {HTMLElement} column @param {number} tick */
  place(column, tick) {
    const { from, to, cell } = this.scale;
    column.hidden = tick < from || tick >= to;
    Object.assign(column.style, { left: `${this.head + (tick - from) * cell}px`, width: `${Math.max(cell, 3)}px` });
  }

  /** @param {number} tick */
  step(tick) {
    this.tick = tick;
    const { from, to } = this.scale;
    const isFar = tick < from - 1 || tick > to;
    if (isFar) this.frame(tick - (to - from) / 2, to - from);
    else if (tick < from || tick >= to) this.frame(from + Math.sign(tick - from), to - from);
    this.place(this.cursor, tick);
    for (const { row, readout } of this.drawn) {
      const value = valueAt(row.runs, tick);
      const isFree = valueAt(this.trace.irrelevant.get(row.name) ?? [], tick) ?? false;
      readout.textContent = value === null ? "–" : abridged(value, tick >= row.roundedFrom);
      readout.title = value === null ? "Its clock is off" : isFree ? "Any value would do" : value;
      readout.classList.toggle("changed", tick > 0 && value !== valueAt(row.runs, tick - 1));
      readout.classList.toggle("free", isFree);
    }
  }
}
