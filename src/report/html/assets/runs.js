
// Values over time, as runs that hold still or count evenly.

/** @typedef {{value: any, start: number, length: number, step?: string}} Run */

/** A longer fraction is cut short on a wave. */
const LONGEST_FRACTION = 12;

/** @param {[any, number, string?][]} packed @returns {Run[]} */
function unpackRuns(packed) {
  let end = 0;
  return packed.map(([value, length, step]) => ({ value, length, step, start: (end += length) - length }));
}

/** The position of the run that holds a tick, or of none past the last. @param {Run[]} runs @param {number} tick */
function runAt(runs, tick) {
  let [low, high] = [0, runs.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (runs[middle].start + runs[middle].length <= tick) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Exact, however many digits it takes. @param {Run} run @param {number} tick */
function valueIn({ value, start, step }, tick) {
  if (!step) return value;
  const places = Math.max(...[value, step].map((text) => text.split(".")[1]?.length ?? 0));
  const scaled = (text) => (([whole, part = ""]) => BigInt(whole + part.padEnd(places, "0")))(text.split("."));
  const sum = scaled(value) + scaled(step) * BigInt(tick - start);
  const digits = String(sum < 0n ? -sum : sum).padStart(places + 1, "0");
  const fraction = value.includes(".") ? `.${digits.slice(-places).replace(/(?<=.)0+$/, "")}` : "";
  return `${sum < 0n ? "-" : ""}${digits.slice(0, -places)}${fraction}`;
}

/** @param {Run[]} runs @param {number} tick */
function valueAt(runs, tick) {
  const run = runs[runAt(runs, tick)];
  return run ? valueIn(run, tick) : null;
}

/** The size of an exact value, for drawing only. @param {string | null} value */
function magnitude(value) {
  const [top, bottom = "1"] = (value ?? "off").split("/");
  const dropped = Math.max(0, Math.min(top.length, bottom.length) - 30);
  return Number(top.slice(0, top.length - dropped)) / Number(bottom.slice(0, bottom.length - dropped));
}

/** @param {Run} run @param {number} tick */
const magnitudeIn = (run, tick) => (run.size ??= magnitude(run.value)) + Number(run.step ?? 0) * (tick - run.start);

/** A value with a long fraction cut short. @param {string} value @param {boolean} isRounded */
function abridged(value, isRounded = false) {
  const size = /[./]/.test(value) && (isRounded || value.length > LONGEST_FRACTION) ? magnitude(value) : NaN;
  if (!Number.isFinite(size)) return value;
  const [digits, exponent] = size.toExponential().split("e");
  const kept = Math.max(4, Number(exponent) + 2) + (size < 0 ? 2 : 1);
  return `≈${Number(`${digits.slice(0, kept)}e${exponent}`)}`;
}

/** The ticks at which two streams differ. @param {Run[]} ours @param {Run[]} theirs @returns {Run[]} */
function differences(ours, theirs) {
  const found = [];
  for (let [a, b, start] = [0, 0, 0]; ours[a] && theirs[b]; ) {
    const [ourEnd, theirEnd] = [ours[a], theirs[b]].map((run) => run.start + run.length);
    const end = Math.min(ourEnd, theirEnd);
    const differs = (tick) => valueIn(ours[a], tick) !== valueIn(theirs[b], tick);
    // Two counts that start together may still part.
    const from = differs(start) ? start : start + 1 < end && differs(start + 1) ? start + 1 : end;
    if (from < end) found.push({ value: true, start: from, length: end - from });
    [a, b, start] = [a + Number(ourEnd === end), b + Number(theirEnd === end), end];
  }
  return found;
}
