// One predator: its timeline, its time budget and its diet.

const MAX_SHARES = 4;

/** A bar made of [start, width, colour], where the whole is 1. */
function strip(pieces) {
  const rectangles = pieces.map(([x, width, fill]) => svg("rect", { x, width: Math.max(width, 0), height: 1, fill }));
  return svg("svg", { class: "abm-strip", viewBox: "0 0 1 1", preserveAspectRatio: "none" }, rectangles);
}

/** A bar of the shares of [name, colour, amount], and a legend of the largest. */
function shares(parts) {
  const total = parts.reduce((sum, [, , amount]) => sum + amount, 0);
  const present = parts.filter(([, , amount]) => amount > 0);
  const largest = [...present].sort((one, other) => other[2] - one[2]).slice(0, MAX_SHARES);
  let end = 0;
  const pieces = present.map(([, colour, amount]) => [(end += amount / total) - amount / total, amount / total, colour]);
  const keys = present
    .filter((part) => largest.includes(part))
    .map(([name, colour, amount]) => key(`${name} ${Math.round((100 * amount) / total)}%`, colour, "square"));
  return [strip(pieces), legend(keys)];
}

function followedCard(tape, animal) {
  if (!animal) return [html("h2", {}, "No predator to follow")];
  const { species, activities, codes } = tape.scene;
  const isDead = animal.activity === codes.dead;
  const start = animal.bouts[0].time;
  const length = Math.max((isDead ? animal.since : tape.time) - start, 0);
  const edges = [...animal.bouts.map(({ time }) => (time - start) / (length || 1)), length ? 1 : 0];
  const bouts = animal.bouts.map(({ activity }, i) => [edges[i], edges[i + 1] - edges[i], activities[activity].colour]);
  const captures = bouts.filter((_, i) => animal.bouts[i].activity === codes.handling).map(([x]) => [x, 0.003, "white"]);
  const diet = species.map(({ name, colour }, index) => [name, colour, animal.meals.get(index) || 0]);
  const meals = diet.reduce((sum, [, , count]) => sum + count, 0);
  const rows = [
    [`Last ${spanOf(length, tape.scene)}`, strip([...bouts, ...captures])],
    ["Time budget", shares(activities.map(({ name, colour }, index) => [name, colour, tape.timeSpent(animal, index)]))],
    [`${WHOLE.format(meals)} ${meals === 1 ? "meal" : "meals"}`, shares(diet)],
  ];
  const state = isDead ? `died at ${tape.scene.unit || "time"} ${readable(animal.since)}` : activities[animal.activity].name;
  return [
    html("h2", {}, `${species[animal.species].name} ${animal.number}: ${state}`),
    html("div.timeline", {}, rows.map(([label, drawing]) => [html("span", {}, label), html("div", {}, drawing)])),
  ];
}
