// Reads the clips of abm/lab/camera.py, and knows who is where at the time on the page's clock.

const MAX_BOUTS = 60;

/** The rows of one table, across the clips that have arrived. Those that have been read are let go. */
class Reel {
  constructor() {
    this.tables = [];
    this.row = this.ticks = 0;
  }

  /** Call `visit(table, row, ticks)` for each unread row up to a time. */
  readTo(lastTick, visit) {
    while (this.tables.length) {
      const table = this.tables[0];
      for (; this.row < table.time.length; this.row++) {
        if (this.ticks + table.time[this.row] > lastTick) return;
        this.ticks += table.time[this.row];
        visit(table, this.row, this.ticks);
      }
      this.tables.shift();
      this.row = this.ticks = 0;
    }
  }
}

class Tape {
  constructor(scene) {
    this.scene = scene;
    this.onCapture = () => {};
  }

  add(clip) {
    if (clip.is_opening) this.rewind(Math.min(clip.until, 0));
    this.changes.tables.push(clip.animals);
    this.censuses.tables.push(clip.counts);
    this.until = clip.until;
    this.stride = clip.stride;
  }

  rewind(time) {
    const [rows, columns] = this.scene.shape;
    const byPatch = () => this.scene.species.map(() => new Float64Array(rows * columns));
    this.time = time;
    this.changes = new Reel();
    this.censuses = new Reel();
    this.animals = new Map();
    this.totals = this.scene.species.map(() => 0);
    this.counts = byPatch();
    this.hidden = byPatch();
    this.lastMoved = null;
  }

  /** Go forward to a time, or as far as the clips reach. */
  seek(time) {
    this.time = Math.min(Math.max(time, this.time), this.until);
    const lastTick = this.time === this.until ? Infinity : this.time / this.scene.tick;
    this.changes.readTo(lastTick, (table, row, ticks) => this.change(table, row, ticks * this.scene.tick));
    this.censuses.readTo(lastTick, ({ patch, species, count, hidden }, row) => {
      if (patch[row] === this.scene.codes.everywhere) {
        this.totals[species[row]] = count[row];
      } else {
        this.counts[species[row]][patch[row]] = count[row];
        this.hidden[species[row]][patch[row]] = hidden[row];
      }
    });
    if (this.stride === 1) return;
    for (const number of this.animals.keys()) if (number % this.stride) this.animals.delete(number);
  }

  change(table, row, time) {
    const { codes, species, activities } = this.scene;
    const number = table.number[row];
    const activity = table.activity[row];
    let animal = this.animals.get(number);
    const isNew = !animal;
    if (isNew) {
      animal = { number, species: table.species[row], first: time, since: time, bouts: [], meals: new Map() };
      animal.spent = activities.map(() => 0);
      animal.eats = "shape" in species[animal.species];
      this.animals.set(number, animal);
    }
    if (table.x) {
      // A prey that is eaten dies or is moved just before its predator starts to handle it.
      if (!isNew && activity !== codes.handling) this.lastMoved = { time, animal, place: placeAt(animal, time) };
      animal.course = { time, x: table.x[row], y: table.y[row], dx: table.dx[row], dy: table.dy[row] };
    }
    animal.patch = table.patch[row];
    animal.prey = table.prey[row];
    if (activity === animal.activity) return;
    if (!isNew) animal.spent[animal.activity] += time - animal.since;
    animal.activity = activity;
    animal.since = time;
    if (activity === codes.dead) {
      this.animals.delete(number);
      return;
    }
    if (animal.bouts.push({ time, activity }) > MAX_BOUTS) animal.bouts.shift();
    if (activity === codes.handling && !isNew) {
      animal.meals.set(animal.prey, (animal.meals.get(animal.prey) || 0) + 1);
      this.onCapture(animal, time);
    }
  }

  timeSpent(animal, activity) {
    return animal.spent[activity] + (animal.activity === activity ? Math.max(this.time - animal.since, 0) : 0);
  }

  predators() {
    return [...this.animals.values()].filter((animal) => animal.eats);
  }
}

/** In an open arena: where an animal is on its straight stretch. */
function placeAt({ course }, time) {
  const elapsed = time - course.time;
  return [course.x + course.dx * elapsed, course.y + course.dy * elapsed];
}
