// The page. Its source answers `ask(action, ...)` as abm/lab/session.py does: it is that, or a Recording.

const SPEEDS = [-2, -1, 0, 1, 2, 3, 4, 5, 6].map((power) => 4 ** power);
// In seconds of play.
const STEP = 0.25;
const LONGEST_FRAME = 0.2;
const AHEAD = 1; // how far a live run is kept ahead of the clock
const TRIAL = 2;
const TRIAL_OF_POPULATIONS = 6;
const BETWEEN_CHARTS = 200; // milliseconds

class Page {
  constructor(root, source) {
    this.source = source;
    this.requests = Promise.resolve();
    this.waiting = 0;
    this.speed = 1;
    this.controls = new Controls(this);
    this.arena = new ArenaView((animal) => animal && this.follow(animal));
    this.charts = new ChartsView();
    this.notebook = new Notebook();
    this.build(root);
    this.listening = new AbortController();
    window.addEventListener("hashchange", () => this.openLink(), this.listening);
    window.addEventListener("resize", () => (this.isStale = true), this.listening);
    this.openLink();
    this.frameRequest = requestAnimationFrame((now) => this.frame(now));
  }

  close() {
    this.listening.abort();
    cancelAnimationFrame(this.frameRequest);
  }

  build(root) {
    const parts = (this.parts = {
      name: html("h1", {}, "predator-abm"),
      play: button("Play", () => this.toggle(), "button.main.play"),
      speed: html("b"),
      pace: html("small"),
      reveal: button("Show theory", () => this.showTheory(!this.showsTheory), "button.reveal"),
      description: html("div.description"),
      clock: html("b.clock"),
      news: html("span.news", { role: "status" }),
      followed: html("section.card", { "data-panel": "predator" }),
      theory: html("section.card.wide", { "data-panel": "theory" }),
      finding: html("section.card.wide", { "data-panel": "finding" }),
      charts: html("div.charts", { tabindex: 0, "aria-label": "Charts" }),
    });
    const group = (label, ...members) => html("div.group", { role: "group", "aria-label": label }, members);
    const faster = (notches) => () => {
      this.speed = SPEEDS[SPEEDS.indexOf(this.speed) + notches] || this.speed;
      this.isStale = true;
    };
    const header = html(
      "header",
      {},
      parts.name,
      group("Run", parts.play, button("Step", () => this.step()), button("Reset", () => this.reset())),
      group("Speed", button("Slower", faster(-1)), html("span.speed", {}, parts.speed, parts.pace), button("Faster", faster(1))),
      group("Charts", parts.reveal, button("Clear charts", () => this.clearCharts())),
      group("Download", html("small", {}, "Download"), ["scenario", "data"].map((what) => this.saveButton(what))),
    );
    const stage = html("section.card.stage", {}, html("div.status", {}, parts.clock, parts.news), this.arena.element);
    const next = button("Next predator", () => this.followNext());
    const main = html("main", {}, stage, html("div.follow", {}, parts.followed, next));
    this.element = html("div.lab", {}, header, this.controls.element, parts.description, main, parts.charts);
    this.element.classList.add("abm");
    // For scripts that drive the page: it is settled when it has drawn all that was asked for, and stands still.
    for (const name of ["click", "change"]) {
      this.element.addEventListener(name, () => (this.element.dataset.settled = false), { capture: true });
    }
    refill(root, this.element);
  }

  saveButton(what) {
    const save = async () => {
      if (this.opening.topics) this.seek(Infinity); // the file holds all that the live run has done
      const { download } = await this.ask(() => [`save_${what}`]);
      if (download) saveFile(download.name, fromBase64(download.content));
    };
    return html("button", { type: "button", "aria-label": `Download ${what}`, onclick: save }, what);
  }

  /** Requests go one at a time, and `request()` makes each when its turn comes. */
  ask(request, changed = "") {
    this.waiting++;
    this.requests = this.requests
      .then(async () => this.receive(await this.source.ask(...request()), changed))
      .catch((error) => this.receive({ fault: String(error) }))
      .finally(() => this.waiting--);
    return this.requests;
  }

  receive(reply, changed) {
    if (reply.opening) this.begin(reply.opening);
    if (reply.clip) {
      this.tape.add(reply.clip);
      this.run = reply;
      this.seek(this.tape.time < 0 ? Math.min(reply.clip.until, 0) : this.tape.time);
    }
    if (reply.refusal && this.opening) this.controls.draw(this.opening, { key: changed, text: reply.refusal });
    if (reply.fault) {
      this.fault = reply.fault;
      this.goal = null;
      setText(this.parts.news, reply.fault);
    }
    // While it plays, the charts are soon drawn anyway.
    this.isStale ||= !this.goal || Boolean(reply.opening);
    return reply;
  }

  begin(opening) {
    const before = this.opening;
    if (!before || before.address.scenario !== opening.address.scenario || this.startsAfresh) {
      this.notebook.clear();
      this.charts.forget(opening.extents);
      this.speed = 1;
      this.goal = null;
    }
    if (this.goal?.seconds) this.goal = null; // a trial or a step ends with its run
    this.opening = opening;
    this.tape = new Tape(opening.scene);
    this.fault = this.hint = "";
    this.followed = null;
    this.hasChosen = this.startsAfresh = false;
    this.arena.show(this.tape);
    this.notebook.open(opening);
    this.controls.draw(opening);
    refill(this.parts.theory, theoryCard(opening.equations));
    const notices = opening.notices?.map((text) => html("div", { role: "status" }, html("b", {}, "Notice: "), text));
    refill(this.parts.description, opening.description, notices);
    if (!opening.topics) setText(this.parts.name, opening.name);
    document.title = `${opening.name} · predator-abm`;
    this.writeLink();
  }

  // The address

  get address() {
    const { address, menus, point, trial } = this.opening;
    return { ...address, ...(menus.length && { point: String(point) }), ...(trial > 1 && { trial: String(trial) }) };
  }

  writeLink() {
    const shown = { ...(this.showsTheory && { theory: "on" }), ...(this.showsReplicates && { replicates: "on" }) };
    try {
      history.replaceState(history.state, "", `${location.href.split("#")[0]}#${new URLSearchParams({ ...this.address, ...shown })}`);
    } catch {
      // A course site may show the page in a frame that has no address of its own.
    }
  }

  async openLink() {
    const { theory, replicates, ...address } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    this.showsTheory = theory === "on";
    this.showsReplicates = replicates === "on";
    const { refusal } = await this.open(() => address);
    if (!refusal) return;
    if (!this.opening) await this.open(() => ({}));
    this.controls.draw(this.opening, { text: `This link could not be followed. ${refusal}` });
  }

  open(address, changed = "") {
    return this.ask(() => ["open", address(), changed], changed);
  }

  change(key, text) {
    return this.open(() => ({ ...this.address, trial: "1", [key]: text }), key);
  }

  upload(name, content) {
    this.startsAfresh = true;
    this.ask(() => ["upload", name, content]).then(() => (this.startsAfresh = false));
  }

  // The buttons. `goal` is null in a pause. Otherwise it may have a time to stop at, and the seconds to get there.

  get hasEnded() {
    return Boolean(this.fault) || (this.run.is_over && this.tape.time >= this.tape.until);
  }

  async toggle() {
    const wasPlaying = Boolean(this.goal);
    if (!wasPlaying && this.hasEnded) await this.reset();
    this.goal = wasPlaying ? null : { time: Infinity };
    this.isStale = true;
  }

  step() {
    const length = STEP * this.speed * this.tape.scene.pace;
    this.goal = { time: Math.max(this.tape.time, 0) + length, length, seconds: STEP };
    this.isStale = true;
  }

  reset() {
    this.goal = null;
    return this.open(() => this.address);
  }

  async runTrial() {
    await this.requests;
    this.hint = "";
    const number = this.notebook.nextTrial();
    this.isStale = true;
    if (number > this.opening.trials) {
      this.hint = "Every recorded trial of this setting has been run. Choose another.";
      return;
    }
    if (number !== this.opening.trial || this.hasEnded) await this.open(() => ({ ...this.address, trial: String(number) }));
    this.goal = { time: Infinity, length: this.tape.scene.duration, seconds: this.opening.has_dynamics ? TRIAL_OF_POPULATIONS : TRIAL };
  }

  showTheory(isShown) {
    this.showsTheory = isShown;
    this.isStale = true;
    this.writeLink();
  }

  showReplicates(isShown) {
    this.showsReplicates = isShown;
    this.isStale = true;
    this.writeLink();
  }

  clearCharts() {
    this.startsAfresh = true;
    this.open(() => ({ ...this.address, trial: "1" }));
  }

  follow(animal) {
    this.followed = animal;
    this.hasChosen = this.isStale = true;
  }

  followNext() {
    const living = this.tape.predators().sort((one, other) => one.number - other.number);
    if (living.length) this.follow(living.find((animal) => animal.number > this.followed?.number) || living[0]);
  }

  // Each frame

  /** Model time in a second. */
  get rate() {
    return this.goal?.seconds ? this.goal.length / this.goal.seconds : this.speed * this.tape.scene.pace;
  }

  /** The latest charts that the clock has reached. */
  get view() {
    const { views } = this.run;
    return views.findLast(({ time }) => time === null || time <= this.tape.time) || views[0];
  }

  seek(time) {
    this.tape.seek(time);
    const isGone = !this.followed || !this.tape.animals.has(this.followed.number);
    const isWatchedToTheEnd = this.hasChosen && this.followed?.activity === this.tape.scene.codes.dead;
    if (isGone && !isWatchedToTheEnd) this.followed = this.tape.predators().at(-1) || this.followed;
    else if (!isGone) this.followed = this.tape.animals.get(this.followed.number);
  }

  frame(now) {
    this.frameRequest = requestAnimationFrame((next) => this.frame(next));
    const seconds = Math.min((now - this.lastFrame) / 1000 || 0, LONGEST_FRAME);
    this.lastFrame = now;
    if (!this.run) return;
    if (this.goal) this.playOn(seconds);
    this.askForMore();
    if (this.goal || this.isStale || this.arena.isMoving) this.drawStage();
    if (this.isStale || (this.goal && now > this.chartsDue)) {
      this.drawCards();
      this.chartsDue = performance.now() + Math.max(BETWEEN_CHARTS, 8 * (performance.now() - now));
    }
    this.isStale = false;
    const isSettled = String(this.waiting === Number(Boolean(this.isFilling)) && !this.goal);
    if (this.element.dataset.settled !== isSettled) this.element.dataset.settled = isSettled;
  }

  playOn(seconds) {
    const wanted = Math.min(this.tape.time + seconds * this.rate, this.goal.time);
    this.seek(wanted);
    const isLate = wanted > this.tape.until && !this.run.is_over && !this.goal.seconds;
    this.lag = 0.98 * (this.lag || 0) + 0.02 * isLate; // an exponential moving average
    if (this.hasEnded || this.tape.time >= this.goal.time) {
      this.goal = null;
      this.isStale = true;
    }
  }

  askForMore() {
    if (this.waiting || this.fault) return;
    const { time, until } = this.tape;
    const ahead = Math.min(Math.max(time, 0) + AHEAD * this.rate, this.goal?.time);
    const isRunningOut = this.goal && !this.run.is_over && until < Math.min(time + (AHEAD / 2) * this.rate, ahead);
    const fills = Boolean(this.showsReplicates && this.run.can_fill);
    if (isRunningOut) this.ask(() => ["advance", ahead, fills && !this.goal?.seconds]);
    else if (fills && !this.goal) this.fill(until);
  }

  /** Replicates are added in the background, so they do not keep the page from being settled. */
  async fill(until) {
    this.isFilling = true;
    await this.ask(() => ["advance", until, true]);
    this.isFilling = false;
  }

  drawStage() {
    const { scene, time } = this.tape;
    const digits = Math.min(Math.max(0, 1 - Math.floor(Math.log10(scene.pace))), 12);
    const duration = scene.duration.toLocaleString("en", { maximumSignificantDigits: 12 });
    setText(this.parts.clock, `${scene.unit || "time"} ${time.toFixed(digits)} of ${duration}`);
    this.arena.draw(this.followed);
  }

  drawCards() {
    const { parts, view, tape, opening } = this;
    if (this.hasEnded && view.outcome) this.notebook.keep(view);
    setText(parts.play, this.goal ? "Pause" : "Play");
    setText(parts.reveal, this.showsTheory ? "Hide theory" : "Show theory");
    setText(parts.speed, this.speed < 1 ? `× 1/${1 / this.speed}` : `× ${this.speed}`);
    setText(parts.pace, `${spanOf(this.speed * tape.scene.pace, tape.scene)} a second`);
    const news = [
      view.news,
      tape.time < 0 && "Warming up.",
      this.hasEnded && view.outcome && `Trial ${opening.trial} has ended.`,
      this.goal && this.lag > 0.3 && "At the engine's limit.",
    ];
    setText(parts.news, this.fault || this.hint || news.filter(Boolean).join(" "));
    this.arena.drawKeys();
    refill(parts.followed, followedCard(tape, this.followed));
    if (!isAlike(this.run.finding, this.finding)) refill(parts.finding, findingCard((this.finding = this.run.finding)));
    // A finding about feeding names the theory, so it waits for that. One about populations heads their charts.
    const finding = this.showsReplicates && (this.showsTheory || opening.has_dynamics) && parts.finding;
    const cards = [this.showsTheory && parts.theory, !opening.has_dynamics && finding, this.notebook.trials.length && this.notebook.element];
    const hidden = [!this.showsTheory && "theory", !this.showsReplicates && "replicates"].filter(Boolean);
    this.charts.draw(parts.charts, {
      panels: view.panels,
      traces: this.run.traces,
      time: tape.time,
      hidden,
      heading: opening.has_dynamics && finding,
      cards: cards.filter(Boolean),
      withNotes: (panel, marks) => this.notebook.annotate(panel, marks, hidden),
    });
  }
}
