// The animals, on a canvas. Lengths are in sides of a patch, or of the open arena.
//
// In an open arena every position is the model's own. On patches the model knows only which one an
// animal is in, and places within it are drawn for the eye.

const GROUND = "#eef3e4";
const BARREN = "#dde1e6";
const EDGE = "#b8c1ca"; // pale, so that animals on a wall stand out
const SHELTER = "#8a6d3b";
const MAX_DOTS = 500;
const MAX_KEYS = 10;
const MAX_GOING = 30;
const GOING_TIME = 600; // milliseconds in which an eaten prey goes, or a new one appears
const LANE = 0.06; // of the longer side

function fraction(number) {
  return number - Math.floor(number);
}

function circle(context, x, y, radius) {
  context.moveTo(x + radius, y);
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

class ArenaView {
  constructor(onPick = () => {}) {
    this.canvas = html("canvas.arena", { role: "img", "aria-label": "The arena" });
    this.canvas.addEventListener("click", (event) => onPick(this.predatorNear(event.offsetX, event.offsetY)));
    this.keys = html("div.arena-keys");
    this.frame = html("div.frame", {}, this.canvas);
    this.element = html("div.picture", {}, this.frame, this.keys);
    this.outlines = SHAPES.map((shape) => new Path2D(shape.path));
    new ResizeObserver(() => this.tape && this.draw(this.followed, true)).observe(this.frame);
  }

  /** With `keepsDots` the prey stay where they were drawn, for another moment of the same run. */
  show(tape, keepsDots = false) {
    const { shape, species, arena } = tape.scene;
    this.tape = tape;
    this.scene = tape.scene;
    [this.rows, this.columns] = shape;
    this.prey = species.flatMap((one, index) => ("shape" in one ? [] : [index]));
    this.lane = !arena && species.some((one) => one.travel_time) ? LANE * Math.max(...shape) : 0;
    this.hasRefuge = new Set(this.scene.refuges);
    this.isBarren = new Set(this.scene.barren);
    this.going = [];
    if (!keepsDots) {
      this.dots = new Map();
      this.richest = this.crowd = this.seed = 1; // the most so far, so that the scales hold still
    }
    tape.onCapture = (predator, time) => this.noteCapture(predator, time);
    this.isFresh = true;
  }

  get isMoving() {
    return performance.now() < this.movesUntil;
  }

  fit() {
    const { clientWidth: width, clientHeight: height } = this.frame;
    const ratio = window.devicePixelRatio;
    const pixels = [Math.round(width * ratio), Math.round(height * ratio)];
    if (this.canvas.width !== pixels[0] || this.canvas.height !== pixels[1]) {
      [this.canvas.width, this.canvas.height] = pixels;
    }
    const rim = this.scene.arena ? 12 : 4; // room for an animal on the wall
    this.scale = Math.max(Math.min((width - rim) / this.columns, (height - rim) / (this.rows + this.lane)), 1e-3);
    this.left = (width - this.scale * this.columns) / 2;
    this.top = (height - this.scale * (this.rows + this.lane)) / 2;
    this.ratio = ratio;
    this.unit = Math.max(this.rows, this.columns) / 600; // marks are sized for a picture 600 wide
  }

  draw(followed, hasResized = false) {
    if (hasResized || this.isFresh) this.fit();
    this.followed = followed;
    const context = this.canvas.getContext("2d");
    const { ratio, scale } = this;
    context.resetTransform();
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.setTransform(ratio * scale, 0, 0, ratio * scale, ratio * this.left, ratio * this.top);
    const predators = this.tape.predators();
    this.crowd = Math.max(this.crowd, predators.length);
    if (this.scene.arena) {
      this.drawOpenArena(context, predators);
    } else {
      this.drawPatches(context);
      this.drawFixtures(context);
      if (this.scene.is_close) this.drawDots(context);
    }
    for (const predator of predators) this.drawPredator(context, predator);
    this.drawGoing(context);
    this.canvas.dataset.time = this.tape.time;
    this.isFresh = false;
  }

  drawOpenArena(context, predators) {
    const { arena, species } = this.scene;
    const edge = new Path2D();
    if (arena.shape === "dish") circle(edge, 0.5, 0.5, 0.5);
    else edge.rect(0, 0, 1, 1);
    context.fillStyle = GROUND;
    context.fill(edge);
    context.lineWidth = 2.5 * this.unit;
    context.strokeStyle = EDGE;
    context.setLineDash(arena.shape === "torus" ? [8 * this.unit, 8 * this.unit] : []);
    context.stroke(edge);
    context.setLineDash([]);
    context.save();
    context.clip(edge);
    if (arena.refuge) this.shade(context, SHELTER, () => circle(context, 0.5, 0.5, arena.refuge));
    // On a torus a reach that crosses one edge comes in at the other.
    const shifts = arena.shape === "torus" ? [-1, 0, 1] : [0];
    for (const predator of predators) {
      const [x, y] = this.place(predator);
      const { colour, reaches } = species[predator.species];
      for (const reach of reaches) {
        const near = (centre) => shifts.map((shift) => centre + shift).filter((at) => Math.abs(at - 0.5) < 0.5 + reach);
        this.shade(context, colour, () => {
          for (const across of near(x)) for (const down of near(y)) circle(context, across, down, reach);
        });
      }
    }
    context.restore();
    for (const index of this.prey) {
      const radius = (this.tape.totals[index] > 1000 ? 2 : 4.5) * this.unit;
      context.beginPath();
      for (const animal of this.tape.animals.values()) {
        if (animal.species === index) circle(context, ...this.place(animal), radius);
      }
      context.fillStyle = species[index].colour;
      context.fill();
    }
  }

  /** Outline what `trace` adds to the path, and fill it faintly. */
  shade(context, colour, trace) {
    context.beginPath();
    trace();
    context.fillStyle = context.strokeStyle = colour;
    context.lineWidth = 1.5 * this.unit;
    context.stroke();
    context.globalAlpha = 0.15;
    context.fill();
    context.globalAlpha = 1;
  }

  corner(patch) {
    return [patch % this.columns, Math.floor(patch / this.columns)];
  }

  drawPatches(context) {
    const { counts } = this.tape;
    const gap = Math.min(this.unit, 1 / 30);
    const food = Array.from(counts[0], (_, patch) => this.prey.reduce((sum, index) => sum + counts[index][patch], 0));
    this.richest = food.reduce((most, count) => Math.max(most, count), this.richest);
    food.forEach((count, patch) => {
      const [x, y] = this.corner(patch);
      const square = [x + gap, y + gap, 1 - 2 * gap, 1 - 2 * gap];
      context.fillStyle = this.isBarren.has(patch) ? BARREN : GROUND;
      context.fillRect(...square);
      if (!count || this.scene.is_close) return;
      const commonest = this.prey.reduce((best, index) => (counts[index][patch] > counts[best][patch] ? index : best));
      context.fillStyle = this.scene.species[commonest].colour;
      context.globalAlpha = 0.08 + 0.62 * Math.sqrt(count / this.richest); // the root keeps a few prey in sight
      context.fillRect(...square);
      context.globalAlpha = 1;
    });
  }

  drawFixtures(context) {
    const { refuges, posts, east_walls, south_walls } = this.scene;
    this.shade(context, SHELTER, () => {
      for (const [x, y] of refuges.map((patch) => this.corner(patch))) context.rect(x + 0.04, y + 0.72, 0.24, 0.24);
    });
    const flags = posts.map((patch) => this.corner(patch)).map(([x, y]) => `M${x}.86 ${y}.32v-.24l-.14 .07l.14 .07`);
    context.fillStyle = context.strokeStyle = GREY;
    context.fill(new Path2D(flags.join("")));
    context.stroke(new Path2D(flags.join("")));
    const walls = [...east_walls.map(([y, x]) => `M${x + 1} ${y}v1`), ...south_walls.map(([y, x]) => `M${x} ${y + 1}h1`)];
    context.strokeStyle = INK;
    context.lineWidth = 2.5 * this.unit;
    context.stroke(new Path2D(walls.join("")));
    if (!this.lane) return;
    context.scale(this.unit, this.unit);
    context.font = "18px system-ui, sans-serif";
    context.fillStyle = "#52606d";
    context.fillText("on a journey", 4, this.rows / this.unit + 24);
    context.scale(1 / this.unit, 1 / this.unit);
  }

  /** Lehmer's generator, so that a run is drawn alike each time. */
  random() {
    this.seed = (this.seed * 48271) % 2147483647;
    return fraction(this.seed / 1e4);
  }

  /** The dots of one species in one patch, inside the refuge or outside it. */
  dotsOf(species, patch, isHidden) {
    const name = `${species} ${patch} ${isHidden}`;
    if (!this.dots.has(name)) this.dots.set(name, []);
    return this.dots.get(name);
  }

  newDot(patch, isHidden) {
    const [x, y] = this.corner(patch);
    const made = this.isFresh ? -Infinity : performance.now();
    this.movesUntil = made + GOING_TIME;
    if (isHidden) return { x: x + 0.06 + 0.2 * this.random(), y: y + 0.74 + 0.2 * this.random(), made };
    const height = this.hasRefuge.has(patch) ? 0.67 : 0.94;
    return { x: x + 0.03 + 0.94 * this.random(), y: y + 0.03 + height * this.random(), made };
  }

  drawDots(context) {
    const { counts, hidden } = this.tape;
    const now = performance.now();
    this.perDot = Math.ceil((this.richest * Math.sqrt(counts[0].length)) / MAX_DOTS);
    for (const species of this.prey) {
      context.beginPath();
      counts[species].forEach((count, patch) => {
        const sheltered = Math.round(hidden[species][patch] / this.perDot);
        for (const isHidden of [true, false]) {
          const dots = this.dotsOf(species, patch, isHidden);
          const wanted = isHidden ? sheltered : Math.ceil(count / this.perDot) - sheltered;
          while (dots.length < wanted) dots.push(this.newDot(patch, isHidden));
          dots.length = wanted;
          for (const { x, y, made } of dots) {
            circle(context, x, y, 4.5 * this.unit * Math.min(0.3 + (now - made) / GOING_TIME, 1));
          }
        }
      });
      context.fillStyle = this.scene.species[species].colour;
      context.fill();
    }
  }

  /** An eaten prey leaves its place, and is drawn into its predator. */
  noteCapture(predator, time) {
    const isLongAgo = this.tape.time - time > this.scene.pace;
    if (!this.scene.is_close || isLongAgo || this.going.length >= MAX_GOING || this.isFresh) return;
    const [x, y] = this.place(predator);
    const distance = (place) => Math.hypot(place[0] - x, place[1] - y);
    const nearest = (places) => places.reduce((best, place) => (distance(place) < distance(best) ? place : best));
    let from;
    if (this.scene.arena) {
      const moved = this.tape.lastMoved;
      const others = [...this.tape.animals.values()].filter((animal) => animal.species === predator.prey);
      if (moved?.time === time && moved.animal.species === predator.prey) from = this.fromArena(moved.place);
      else if (others.length) from = nearest(others.map((animal) => this.place(animal))); // it was left in place
    } else {
      const dots = this.dotsOf(predator.prey, predator.patch, false);
      if (dots.length) from = nearest(dots.map((dot, index) => [dot.x, dot.y, index]));
      if (from) dots.splice(from[2], 1);
    }
    if (from) this.going.push({ from, predator, species: predator.prey, start: performance.now() });
  }

  drawGoing(context) {
    const now = performance.now();
    this.going = this.going.filter(({ start }) => now - start < GOING_TIME);
    for (const { from, predator, species, start } of this.going) {
      const done = (now - start) / GOING_TIME;
      context.fillStyle = context.strokeStyle = this.scene.species[species].colour;
      context.lineWidth = 2 * this.unit;
      context.globalAlpha = 1 - done;
      context.beginPath();
      circle(context, from[0], from[1], (6 + 12 * done) * this.unit);
      context.stroke();
      context.globalAlpha = 1;
      this.movesUntil = now + 100;
      if (this.scene.arena || done > 0.5) continue;
      const [x, y] = this.place(predator);
      context.beginPath();
      circle(context, from[0] + 2 * done * (x - from[0]), from[1] + 2 * done * (y - from[1]), 4.5 * this.unit);
      context.fill();
    }
  }

  /** Of a predator's mark: the more there are, the smaller. In an open arena it must not hide the reach. */
  get radius() {
    if (this.scene.arena) return 6 * this.unit;
    const pixels = this.crowd <= 12 ? 16 : this.crowd <= 200 ? 9 : 7;
    return Math.min(pixels * this.unit, 1 / 6);
  }

  fromArena([x, y]) {
    const { units } = this.scene.arena;
    return [0.5 + x / units, 0.5 - y / units];
  }

  place(animal) {
    const { tape, scene } = this;
    if (scene.arena) return this.fromArena(placeAt(animal, tape.time));
    if (animal.patch >= this.rows * this.columns) {
      const done = Math.min((tape.time - animal.since) / (scene.species[animal.species].travel_time || 1), 1);
      return [(0.25 + 0.7 * done) * this.columns, this.rows + this.lane / 2];
    }
    // It bounces from side to side while it searches, so that a crowd is spread evenly.
    const searched = animal.first + tape.timeSpent(animal, scene.codes.searching);
    const turn = (searched / scene.pace) * (0.7 + 0.5 * fraction(animal.number * 0.618));
    const bounce = (rate, start) => Math.abs(2 * fraction(rate * turn + animal.number * start) - 1);
    const [x, y] = this.corner(animal.patch);
    const margin = 1.5 * this.radius;
    const down = bounce(0.135, 0.56985) * (this.hasRefuge.has(animal.patch) ? 0.7 : 1);
    return [x + margin + bounce(0.185, 0.7549) * (1 - 2 * margin), y + margin + down * (1 - 2 * margin)];
  }

  /** Its body has its species' colour, and unless it is searching it has a rim in that of its activity. */
  drawPredator(context, predator) {
    const { species, activities, codes, is_close } = this.scene;
    const outline = this.outlines[species[predator.species].shape % SHAPES.length];
    const paint = (size, colour, path = outline) => {
      context.scale(size, size);
      context.fillStyle = colour;
      context.fill(path);
    };
    context.save();
    context.translate(...this.place(predator));
    if (predator === this.followed && this.crowd > 1) {
      context.beginPath();
      circle(context, 0, 0, 1.25 * this.radius + 4 * this.unit);
      context.strokeStyle = INK;
      context.lineWidth = 1.5 * this.unit;
      context.stroke();
    }
    paint(1.15 * this.radius, "white");
    const isSearching = predator.activity === codes.searching;
    if (!isSearching) paint(0.87, activities[predator.activity].colour);
    paint(isSearching ? 0.8 : 0.66, species[predator.species].colour);
    if (is_close && this.crowd <= 200 && predator.activity === codes.handling) {
      paint(0.68, "white", this.outlines[0]);
      paint(0.75, species[predator.prey].colour, this.outlines[0]);
    }
    context.restore();
  }

  predatorNear(left, top) {
    const [x, y] = [(left - this.left) / this.scale, (top - this.top) / this.scale];
    const near = this.tape.predators().map((animal) => {
      const place = this.place(animal);
      return { animal, distance: Math.hypot(place[0] - x, place[1] - y) };
    });
    near.sort((one, other) => one.distance - other.distance);
    return near[0]?.distance < 30 / this.scale ? near[0].animal : null;
  }

  drawKeys() {
    const { species, activities, codes, arena, is_close, refuges, posts, barren, east_walls, south_walls } = this.scene;
    const animals = species.slice(0, 2 * MAX_KEYS).map(({ name, colour, shape }, index) => {
      const mark = shape !== undefined ? "dot" : is_close ? "speck" : "square";
      return key(`${name}: ${WHOLE.format(this.tape.totals[index])}`, colour, mark, shape);
    });
    const ground = [
      activities.filter((one, index) => one.is_used && index !== codes.searching).map(({ name, colour }) => key(name, colour, "ring")),
      (refuges.length || arena?.refuge) && key("refuge", SHELTER, "box"),
      east_walls.length + south_walls.length && key("barrier", INK, "line"),
      posts.length && key("launch post", GREY, "flag"),
      !is_close && html("span", {}, `shading: 0 to ${WHOLE.format(this.richest)} prey`),
      barren.length && key("no food", BARREN, "square"),
      arena && key("reach", species.find((one) => "shape" in one)?.colour || GREY, "reach"),
      arena && (arena.shape === "torus" ? key("edges that join", EDGE, "dashes") : key("wall", EDGE, "line")),
    ];
    const notes = [
      arena ? "Positions are the model's own." : "Places within a patch are only for the eye.",
      !arena && is_close && this.perDot > 1 && `A dot is ${WHOLE.format(this.perDot)} prey.`,
      this.tape.stride > 1 && `1 predator in ${this.tape.stride} is drawn.`,
    ];
    refill(this.keys, legend(animals), legend(ground), html("p.note", {}, notes.filter(Boolean).join(" ")));
  }
}
