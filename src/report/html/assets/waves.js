
// The waveforms: a row for each automaton and stream, a column for each tick.

const ROW_HEIGHT = 22;
/** Rows drawn at first, and added by each "more". */
const ROW_BATCH = 60;
/** Automata that lead the trace before "all streams" is ticked. */
const LEADING_AUTOMATA = 6;

/** @typedef {{name: string, runs: Run[], role: string, leads: boolean}} Row */

/** The size of an exact value, for drawing only. @param {string | null} value */
function magnitude(value) {
  const [numerator, denominator = "1"] = (value ?? "off").split("/");
  return Number(numerator) / Number(denominator);
}

/** @param {Trace} trace @returns {Row[]} */
function rowsOf(trace) {
  const automata = [...trace.states].map(([name, runs]) => ({ name, runs, role: "automaton", leads: false }));
  const running = automata.filter(({ runs }) => runs.some((run) => run.value !== null));
  const byChange = running.sort((a, b) => Number(b.runs.length > 1) - Number(a.runs.length > 1));
  for (const row of byChange.slice(0, LEADING_AUTOMATA)) row.leads = true;
  const compared = new Set(trace.compared.flat());
  const streams = [...new Set([...compared, ...trace.streams.keys()])]
    .filter((name) => trace.streams.has(name))
    .map((name) => ({
      name,
      runs: trace.streams.get(name),
      role: trace.inputs.has(name) ? "input" : "stream",
      leads: !trace.relevant.size || trace.relevant.has(name) || compared.has(name),
    }));
  return [...automata, ...streams];
}

/** @param {Run[]} runs @param {number} cell @returns {SVGElement[]} */
function booleanWave(runs, cell) {
  let [line, high, joined] = ["", "", false];
  for (const { value, start, length } of runs) {
    const [x, width] = [start * cell, length * cell];
    if (value !== null) line += `${joined ? "L" : "M"}${x} ${value === "true" ? 4 : 18}h${width}`;
    if (value === "true") high += `M${x} 4h${width}V18H${x}z`;
    joined = value !== null;
  }
  return [svg("path", { class: "level", d: high }), svg("path", { class: "signal", d: line })];
}

/** Values in lozenges, each filled to the height of its number. @type {typeof booleanWave} */
function busWave(runs, cell) {
  const numbers = runs.map((run) => magnitude(run.value)).filter(Number.isFinite);
  const low = numbers.reduce((a, b) => Math.min(a, b), 0);
  const span = numbers.reduce((a, b) => Math.max(a, b), 0) - low;
  let [outline, levels] = ["", ""];
  const labels = [];
  for (const { value, start, length } of runs) {
    if (value === null) continue;
    const [x, width] = [start * cell, length * cell];
    outline += `M${x} 11l3-8h${width - 6}l3 8l-3 8H${x + 3}z`;
    const height = (16 * (magnitude(value) - low)) / span;
    if (numbers.length > 1 && Number.isFinite(height)) levels += `M${x + 2} 19v${-height}h${width - 4}V19z`;
    const text = clipEnd(value, Math.floor((width - 7) / COLUMN));
    labels.push(svg("text", { x: x + 6, y: 15 }, text, text !== value && svg("title", {}, value)));
  }
  return [svg("path", { class: "level", d: levels }), svg("path", { class: "bus", d: outline }), ...labels];
}

class Waves {
  /** @param {(tick: number) => void} goTo */
  constructor(goTo) {
    this.goTo = goTo;
    this.tick = 0;
    for (const id of ["all-streams", "stream-filter"]) {
      byId(id).addEventListener("input", () => this.draw(ROW_BATCH));
    }
    window.addEventListener("resize", () => this.trace && this.draw(this.limit));
  }

  /** @param {Trace | null} trace */
  show(trace) {
    this.trace = trace;
    byId("trace").hidden = !trace;
    if (!trace) return;
    this.rows = rowsOf(trace);
    byId("stream-count").textContent = `all ${counted(this.rows.length, "stream")}`;
    byId("all-streams").parentElement.hidden = this.rows.every((row) => row.leads);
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
    const valueWidth = this.measure(rows);
    this.readouts = [];
    this.cursor = html("div", { class: "column cursor" });
    const end = html("div", { class: "column end" });
    this.place(end, this.trace.ticks - 1);
    const more = { class: "link", click: () => this.draw(limit + ROW_BATCH) };
    const sheet = html(
      "div",
      { class: "sheet", style: `--head: ${this.head}px; --value: ${valueWidth}px` },
      this.ruler(),
      rows.map((row) => this.row(row)),
      matching.length > limit && html("button", more, `Show more (${matching.length - limit} left)`),
      end,
      this.cursor,
    );
    refill(byId("waves"), sheet);
    this.step(this.tick);
  }

  /** Sets the widths of the names and of a tick, and returns that of the values. @param {Row[]} rows */
  measure(rows) {
    const longest = (lengths) => lengths.reduce((a, b) => Math.max(a, b), 0);
    const runs = rows.flatMap((row) => row.runs).filter((run) => run.value !== null);
    const valueWidth = clamp(longest(runs.map((run) => run.value.length)), 5, 18) * 7.4;
    this.nameColumns = clamp(longest(rows.map((row) => row.name.length)), 6, 34);
    this.head = Math.ceil(this.nameColumns * 7.4 + valueWidth + 64);
    const written = runs.filter((run) => run.value !== "true" && run.value !== "false");
    const needed = longest(written.map((run) => (run.value.length * COLUMN + 10) / run.length));
    const offered = (byId("waves").offsetWidth - this.head - 18) / this.trace.ticks;
    this.cell = Math.floor(Math.max(clamp(needed, 22, 64), Math.min(offered, Math.max(needed, 110))));
    return valueWidth;
  }

  /** @param {SVGElement[]} children */
  strip(children) {
    const seek = (event) => {
      const x = event.clientX - event.currentTarget.getBoundingClientRect().left;
      if (event.buttons === 1) this.goTo(Math.floor(x / this.cell));
    };
    const size = { width: this.cell * this.trace.ticks, height: ROW_HEIGHT };
    return svg("svg", { ...size, pointerdown: seek, pointermove: seek }, children);
  }

  ruler() {
    const last = this.trace.ticks - 1;
    const stride = String(last).length * COLUMN + 6 > this.cell ? 5 : 1;
    const labels = [];
    for (let tick = 0; tick <= last; tick++) {
      if (tick !== last && (tick % stride || (stride > 1 && tick === last - 1))) continue;
      const attributes = { x: (tick + 0.5) * this.cell, y: 15, class: tick === last ? "end" : "" };
      labels.push(svg("text", attributes, String(tick)));
    }
    return html("div", { class: "row ruler" }, html("div", { class: "head" }, "tick"), this.strip(labels));
  }

  /** @param {Row} row */
  row(row) {
    const { name, runs, role } = row;
    const isBoolean = runs.every(({ value }) => value === null || value === "true" || value === "false");
    const readout = html("span", { class: "value" });
    this.readouts.push({ row, readout });
    const head = html(
      "div",
      { class: "head" },
      html("span", { class: "name", title: name }, clipStart(name, this.nameColumns)),
      role !== "stream" && html("span", { class: "role" }, role === "input" ? "in" : "state"),
      readout,
    );
    const wave = (isBoolean ? booleanWave : busWave)(runs, this.cell);
    return html("div", { class: `row ${role}`, "data-name": name }, head, this.strip([...wave, ...this.overlays(row)]));
  }

  /** Where the clock is off, any value would do, two versions differ, or a transition fires. @param {Row} row */
  overlays({ name, runs, role }) {
    const { trace, cell } = this;
    const cells = (ticks) => [...ticks].map((tick) => `M${tick * cell} 1h${cell}v20h${-cell}z`);
    const others = trace.compared.find((group) => group.includes(name)) ?? [];
    const differs = (tick) =>
      others.some((other) => valueAt(trace.streams.get(other) ?? [], tick) !== valueAt(runs, tick));
    const firings = role === "automaton" ? trace.firings.filter((firing) => firing.automaton === name) : [];
    const paths = {
      off: runs.filter((run) => run.value === null).map((run) => `M${run.start * cell} 11h${run.length * cell}`),
      any: cells(trace.irrelevant.get(name) ?? []),
      differs: cells(others.length ? [...Array(trace.ticks).keys()].filter(differs) : []),
      // A strong transition acts at the start of its tick, a weak one at the end.
      firing: firings.map(({ tick, edge }) => `M${edge.strong ? tick * cell : (tick + 1) * cell - 8} 0h8l-4 6z`),
    };
    const drawn = Object.entries(paths).filter(([, parts]) => parts.length);
    return drawn.map(([style, parts]) => svg("path", { class: style, d: parts.join("") }));
  }

  /** @param {HTMLElement} column @param {number} tick */
  place(column, tick) {
    Object.assign(column.style, { left: `${this.head + tick * this.cell}px`, width: `${this.cell}px` });
  }

  /** @param {number} tick */
  step(tick) {
    this.tick = tick;
    this.place(this.cursor, tick);
    for (const { row, readout } of this.readouts) {
      const value = valueAt(row.runs, tick);
      const isFree = this.trace.irrelevant.get(row.name)?.has(tick) ?? false;
      readout.textContent = value ?? "–";
      readout.title = value === null ? "Its clock is off" : isFree ? "Any value would do" : value;
      readout.classList.toggle("changed", tick > 0 && value !== valueAt(row.runs, tick - 1));
      readout.classList.toggle("free", isFree);
    }
    const pane = byId("waves");
    const rightmost = tick * this.cell;
    pane.scrollLeft = clamp(pane.scrollLeft, this.head + rightmost + this.cell - pane.clientWidth, rightmost);
  }
}
