// Draws the panels of abm/lab/marks.py as SVG.

const MARGIN = { left: 24, right: 14, top: 8, bottom: 38 };
const POINT_MARKS = ["dot", "ring", "cross", "tick"];

/** Round numbers that take in a range: Heckbert's "nice numbers". */
function ticksFor(scale, [low, high]) {
  if (scale === "log") {
    const powers = [];
    for (let power = Math.floor(Math.log10(low)); power <= Math.ceil(Math.log10(high)); power++) powers.push(10 ** power);
    const all = powers.length > 4 ? powers : powers.flatMap((power) => [power, 2 * power, 5 * power]);
    const first = all.findLastIndex((tick) => tick <= low);
    return all.slice(first, Math.max(all.findIndex((tick) => tick >= high), first + 1) + 1);
  }
  [low, high] = [Math.min(low, 0), high > 0 ? high : 1];
  const rough = Math.max((high - low) / 6, scale === "whole" ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough * (1 - 1e-9)) * power;
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

function tickLabel(tick) {
  const short = (number) => String(Number(number.toPrecision(6)));
  if (Math.abs(tick) >= 1e6) return `${short(tick / 1e6)}M`;
  return Math.abs(tick) >= 1e4 ? `${short(tick / 1e3)}k` : short(tick);
}

function widened(range, values) {
  const known = values.filter((value) => value !== null);
  if (!known.length) return range;
  return [Math.min(...known, ...range), Math.max(...known, ...range)];
}

function markElement({ mark, colour, shape }, places) {
  const kind = { class: `abm-${mark}`, color: colour };
  if (!POINT_MARKS.includes(mark)) {
    return svg("polyline", { ...kind, points: places.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ") });
  }
  const outlines = { cross: "M-1-1L1 1M-1 1L1-1", tick: "M-2 0h4" };
  const d = outlines[mark] || shapeOf(shape).path;
  const size = { ring: 5.5, cross: 3.8 }[mark] || 3.3;
  return places.map(([x, y]) => svg("path", { ...kind, d, transform: `translate(${x} ${y})scale(${size})` }));
}

/** The charts of one page. Axes only ever grow, so that a change of setting is seen as a change. */
class ChartsView {
  constructor() {
    this.sections = new Map();
    this.forget();
  }

  /** `extents` are those that the axes are known to need: by panel, and then by the axis's label. */
  forget(extents = {}) {
    this.ranges = new Map();
    for (const [name, axes] of Object.entries(extents)) {
      for (const [label, range] of Object.entries(axes)) this.ranges.set(`${name} ${label}`, range);
    }
  }

  /** Widen a remembered range, and return it. */
  remember(name, values) {
    this.ranges.set(name, widened(this.ranges.get(name) || [], values));
    return this.ranges.get(name);
  }

  /** A panel's marks, with the points of those that follow a trace filled in up to a time. */
  marksOf(panel, traces, time) {
    return panel.marks.map((mark) => {
      if (!mark.trace) return mark;
      const [across, up] = mark.columns;
      const rows = traces[mark.trace].filter((row) => row[up] !== null);
      if (mark.fit) {
        this.remember(`${panel.name} ${panel.x.label}`, rows.map((row) => row[across]));
        const range = this.remember(`${panel.name} ${mark.colour}`, rows.map((row) => row[up]));
        this.remember(`${panel.name} ${panel.y.label}`, range);
      }
      const points = rows.filter((row) => row[0] <= time * (1 + 1e-5)).map((row) => [row[across], row[up]]);
      return { ...mark, points: mark.mark === "dot" ? points.slice(-1) : points };
    });
  }

  /** A rare species is drawn larger by a power of ten, which the legend gives. */
  magnified(panel, mark, highest) {
    const peak = mark.magnify && this.ranges.get(`${panel.name} ${mark.colour}`)?.[1];
    const factor = peak ? 10 ** Math.floor(Math.log10(highest / peak)) : 1;
    if (factor <= 1) return mark;
    const label = mark.label && `${mark.label} (drawn × ${WHOLE.format(factor)})`;
    return { ...mark, label, points: mark.points.map(([x, y]) => [x, y * factor]) };
  }

  chart(panel, given, width, height) {
    const ranges = [panel.x, panel.y].map((axis) => this.remember(`${panel.name} ${axis.label}`, axis.covers));
    const marks = given.map((mark) => this.magnified(panel, mark, ranges[1][1]));
    const [xTicks, yTicks] = [panel.x, panel.y].map((axis, i) => ticksFor(axis.scale, widened([], ranges[i].length ? ranges[i] : [1])));
    const digits = Math.max(4, ...yTicks.map((tick) => tickLabel(tick).length));
    const [left, right, top, bottom] = [MARGIN.left + 7 * digits, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    const along = (ticks, scale, start, end) => {
      const measure = scale === "log" ? Math.log : Number;
      const [first, last] = [measure(ticks[0]), measure(ticks.at(-1))];
      return (value) => start + ((measure(value) - first) / (last - first)) * (end - start);
    };
    const [toX, toY] = [along(xTicks, panel.x.scale, left, right), along(yTicks, panel.y.scale, bottom, top)];
    const cut = (text, room) => (text.length * 6 > room + 50 ? `${text.slice(0, room / 6 + 7)}…` : text);
    const drawn = (some) =>
      some.map((mark) => mark.points && markElement(mark, mark.points.map(([x, y]) => [toX(x), toY(y)])));
    // An inner picture cuts off whatever leaves the axes.
    const box = { x: left - 6, y: top - 6, width: right - left + 12, height: bottom - top + 12 };
    const picture = svg(
      "svg",
      { class: "abm-chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${panel.y.label} against ${panel.x.label}` },
      svg("text", { x: (left + right) / 2, y: height - 5 }, cut(panel.x.label, width)),
      svg("text", { transform: `translate(11 ${height / 2 - 6}) rotate(-90)` }, cut(panel.y.label, height - 30)),
      xTicks.map((tick) => svg("text", { class: "abm-across", x: toX(tick), y: bottom + 16 }, tickLabel(tick))),
      yTicks.map((tick) => [
        svg("path", { class: "abm-rule", d: `M${left} ${toY(tick)}H${right}` }),
        svg("text", { class: "abm-up", x: left - 6, y: toY(tick), dy: 4 }, tickLabel(tick)),
      ]),
      svg(
        "svg",
        { ...box, viewBox: Object.values(box).join(" ") },
        svg("g", { class: "abm-ghost" }, drawn(marks.filter((mark) => mark.isGhost))),
        svg("g", { class: "abm-present" }, drawn(marks.filter((mark) => !mark.isGhost))),
      ),
    );
    const labelled = new Map(marks.filter((mark) => mark.label).map((mark) => [`${mark.label} ${mark.colour}`, mark]));
    return [picture, legend([...labelled.values()].map((mark) => key(mark.label, mark.colour, mark.mark, mark.shape)))];
  }

  bars(rows) {
    const cells = rows.map(({ label, ends: [start, end], colour, text }) => {
      const style = `left:${100 * start}%;width:${100 * (end - start)}%;background:${colour}`;
      return [html("span", {}, label), html("span.track", {}, html("i", { style })), html("span", {}, text)];
    });
    return html("div.bars", {}, cells);
  }

  /**
   * Draw the panels into `container`, with any element `heading` first and `cards` after those that lead.
   * `hidden` lists the layers to leave out, and `withNotes(panel, marks)` may add marks to a chart.
   */
  draw(container, { panels, traces, time, hidden = [], heading, cards = [], withNotes = (_, marks) => marks }) {
    const isShown = (thing) => !hidden.includes(thing.layer);
    const shown = panels.filter((panel) => isShown(panel) && panel.bars?.length !== 0);
    for (const { name } of shown) {
      if (!this.sections.has(name)) this.sections.set(name, html("section.card", { "data-panel": name }));
    }
    const sections = shown.map(({ name }) => this.sections.get(name));
    const leading = shown[1]?.shares_lead ? 2 : 1;
    const children = [heading, ...sections.slice(0, leading), ...cards, ...sections.slice(leading)].filter(Boolean);
    sections.forEach((section, i) => section.classList.toggle("abm-wide", i === 0 && leading === 1));
    const isSame = children.length === container.children.length && children.every((child, i) => child === container.children[i]);
    if (!isSame) refill(container, children);
    // A chart is as wide as its card, in units that keep its text at the size of the page's.
    const scale = 13 / parseFloat(getComputedStyle(container).fontSize || 13);
    const widths = sections.map((section) => Math.max(Math.round(section.clientWidth * scale) - 20, 260));
    shown.forEach((panel, i) => {
      const marks = panel.marks && withNotes(panel, this.marksOf(panel, traces, time)).filter(isShown);
      const drawing = marks ? this.chart(panel, marks, widths[i], i < leading ? 235 : 195) : this.bars(panel.bars.filter(isShown));
      const note = [panel.note, !hidden.includes("theory") && panel.theory_note].filter(Boolean).join(" ");
      refill(sections[i], html("h2", {}, panel.title), drawing, html("p.note", {}, note));
    });
  }
}

/** For a page of the user's own: a function that draws one moment's arena or charts in `root`. */
function drawStill(root) {
  let view;
  let shown = Infinity;
  return ({ scene, clip, panels, traces }) => {
    if (panels) {
      view ||= new ChartsView();
      view.forget();
      root.className = "abm abm-charts";
      view.draw(root, { panels, traces, time: Infinity });
      return;
    }
    if (!view) {
      view = new ArenaView();
      root.className = "abm abm-card abm-still";
      refill(root, view.element);
    }
    const tape = new Tape(scene);
    tape.add(clip);
    view.show(tape, clip.until > shown && view.scene.shape.join() === scene.shape.join());
    shown = clip.until;
    tape.seek(clip.until);
    view.draw();
    view.drawKeys();
  };
}
