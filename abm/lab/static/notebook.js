// What a visitor has found so far: the trials that have ended, and the ghost of the previous curve.

const MAX_TRIALS_KEPT = 1000;

/** The settings of a run as [label, value], in words. Those of its curve leave out where it lies on it. */
function settingsOf(opening) {
  const chosen = ({ label, options }) => [label, options.find(([point]) => point === opening.point)[1]];
  const curve = [
    ...opening.switches.map(([, label, isOn]) => [label, isOn ? "on" : "off"]),
    ...opening.settings.map(({ label, value }) => [label, value]),
    ...opening.menus.filter((menu) => !menu.is_axis).map(chosen),
  ];
  const point = [...curve, ...opening.menus.filter((menu) => menu.is_axis).map(chosen)];
  return { curve, point, run: [...point, ["trial", String(opening.trial)]] };
}

function isAlike(one, other) {
  return JSON.stringify(one) === JSON.stringify(other);
}

/** Join the mean heights of the crosses of each colour, so that a ghost reads as a curve. */
function joined(crosses) {
  return [...new Set(crosses.map((mark) => mark.colour))].map((colour) => {
    const points = crosses.filter((mark) => mark.colour === colour).flatMap((mark) => mark.points);
    const meanAt = (x) => points.filter((point) => point[0] === x).reduce((sum, [, y], _, all) => sum + y / all.length, 0);
    const across = [...new Set(points.map(([x]) => x))].sort((one, other) => one - other);
    return { mark: "bar", colour, points: across.map((x) => [x, meanAt(x)]) };
  });
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const isFormula = /^[=+\-@\t\r]/.test(value) && Number.isNaN(Number(value));
  return `"${isFormula ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

class Notebook {
  constructor() {
    this.element = html("section.card.wide", { "data-panel": "trials" });
    this.clear();
  }

  clear() {
    this.trials = [];
    this.latest = new Map(); // by chart: what it last showed, and with which settings
    this.ghosts = new Map();
  }

  open(opening) {
    this.settings = settingsOf(opening);
    this.number = opening.trial;
    this.axes = opening.menus.map((menu) => menu.label);
  }

  /** The number of the first trial at the present settings that has not been run. */
  nextTrial() {
    const done = this.trials.filter((trial) => isAlike(trial.settings.point, this.settings.point));
    let number = 1;
    while (done.some((trial) => trial.number === number)) number++;
    return number;
  }

  /** Keep the outcome of the run, which has ended. Its rings become crosses. */
  keep({ outcome, brief, panels }) {
    if (this.trials.some((trial) => isAlike(trial.settings.run, this.settings.run))) return;
    const crosses = panels.flatMap((panel) =>
      (panel.marks || [])
        .filter((mark) => mark.layer === "run" && mark.points)
        .map(({ colour, points }) => ({ mark: "cross", colour, points, chart: panel.name })),
    );
    if (this.trials.push({ settings: this.settings, number: this.number, outcome, brief, crosses }) > MAX_TRIALS_KEPT) {
      this.trials.shift();
    }
    this.drawTable();
  }

  /** A chart's marks with the visitor's trials, and the ghost of what it showed at the previous settings. */
  annotate(panel, marks, hidden) {
    const settings = panel.is_of_run ? this.settings.run : this.settings.curve;
    const crosses = this.trials
      .filter((trial) => isAlike(trial.settings.curve, settings))
      .flatMap((trial) => trial.crosses.filter((mark) => mark.chart === panel.name));
    const name = [panel.name, panel.x.label, panel.y.label].join();
    const latest = this.latest.get(name);
    const isSeen = (mark) => !hidden.includes(mark.layer);
    if (latest && !isAlike(latest.settings, settings) && latest.marks.some(isSeen)) this.ghosts.set(name, latest);
    const lasting = marks.filter((mark) => mark.layer !== "run" && mark.points?.length > (mark.trace ? 2 : 0));
    this.latest.set(name, { settings, marks: [...lasting, ...crosses] });

    const all = [...marks, ...crosses];
    if (crosses.length) all.push({ mark: "cross", colour: GREY, label: "your trials" });
    const ghost = this.ghosts.get(name);
    if (!ghost || isAlike(ghost.settings, settings) || !ghost.marks.some(isSeen)) return all;
    // A slider that came with a switch has no value on the other side, and the switch says enough.
    const now = new Map(settings);
    const changes = ghost.settings.filter(([label, value]) => now.has(label) && now.get(label) !== value);
    const words = changes.map(([label, value]) => (this.axes.includes(label) ? value : `${label} ${value}`));
    const hasCurve = ghost.marks.some((mark) => mark.layer && isSeen(mark));
    const joins = hasCurve ? [] : joined(ghost.marks.filter((mark) => mark.mark === "cross"));
    const faded = [...ghost.marks, ...joins].map((mark) => ({ ...mark, label: "", isGhost: true }));
    return [...faded, ...all, { mark: "faded", colour: GREY, label: `before: ${words.join(", ")}` }];
  }

  /** The headings and the rows. With `isBrief`, settings that never changed are left out. */
  table(isBrief) {
    const cellsOf = (trial) => (isBrief ? trial.brief : trial.outcome);
    const rows = this.trials.map((trial) => new Map([...trial.settings.run, ...cellsOf(trial)]));
    const longestFirst = (part) => this.trials.map(part).sort((one, other) => other.length - one.length);
    const labelsOf = (part) => [...new Set(longestFirst(part).flat().map(([label]) => label))];
    const valuesOf = (label) => new Set(rows.filter((row) => row.has(label)).map((row) => row.get(label)));
    const isTelling = (label) => !isBrief || this.axes.includes(label) || valuesOf(label).size > 1;
    const settings = labelsOf((trial) => trial.settings.point).filter(isTelling);
    const headings = [...settings, "trial", ...labelsOf(cellsOf)];
    return [headings, ...rows.map((row) => headings.map((label) => row.get(label)))];
  }

  drawTable() {
    const [headings, ...rows] = this.table(true);
    const lines = rows.map((row) => html("tr", {}, row.map((value) => html("td", {}, value ?? "–"))));
    const table = html("table", {}, html("thead", {}, html("tr", {}, headings.map((label) => html("th", {}, label)))), html("tbody", {}, lines));
    const scroller = html("div.table", { tabindex: 0 }, table);
    const save = button("Download trials", () => {
      saveFile("trials.csv", `\ufeff${this.table(false).map((row) => `${row.map(csvCell).join(",")}\n`).join("")}`);
    });
    refill(this.element, html("div.group", {}, html("h2", {}, "Your trials"), html("span.last", {}, save)), scroller);
  }
}

/** The revealed theory: the equations with the present values. */
function theoryCard(equations) {
  return equations.map(({ title, formulas, text }) => {
    const typeset = formulas.map((mathml) => Object.assign(html("div"), { innerHTML: mathml })); // holds no user's text
    return [title && html("h2", {}, title), html("div.formulas", {}, typeset), html(title ? "p" : "p.note", {}, text)];
  });
}

function findingCard([replicates, lines]) {
  if (!replicates) return html("p.note", {}, "The finding comes when every point has a replicate.");
  const heading = `What ${WHOLE.format(replicates)} ${replicates === 1 ? "replicate finds" : "replicates find"}`;
  return [html("h2", {}, heading), html("p", {}, lines.join(" "))];
}
