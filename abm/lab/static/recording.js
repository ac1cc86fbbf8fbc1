// An export's source. It answers the page as a live session would, from what abm/lab/export.py recorded.

async function unpacked(text) {
  const stream = new Blob([fromBase64(text)]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

class Recording {
  constructor(index) {
    this.index = index;
    this.usual = Object.fromEntries([
      ...index.switches.map(([name, , isOn]) => [name, isOn ? "on" : "off"]),
      ...index.settings.map(({ key, value }) => [key, value]),
    ]);
  }

  async ask(action, address, changed) {
    if (action === "open") return this.open(address, changed);
    const name = action === "save_data" ? "data.zip" : "scenario.toml";
    return { download: { name, content: this.variant.files[name] } };
  }

  async open({ point, trial = "1", ...given }, changed) {
    const { variants, switches, settings, name, trials, version, extents } = this.index;
    const unknown = Object.entries(given).find(([key, text]) => !variants.some(({ address }) => address[key] === text));
    if (unknown) return { refusal: `${unknown.join(" = ")} was not recorded.` };
    // One switch can bring another with it, so the nearest setting that has the change is taken.
    const wanted = { ...this.usual, ...given };
    const nearness = ({ address }) => Object.keys(wanted).reduce((sum, key) => sum + (address[key] === wanted[key]) * (key === changed ? 100 : 1), 0);
    const variant = variants.reduce((best, one) => (nearness(one) > nearness(best) ? one : best));
    point ??= String(this.index.point);
    const packed = /^\d+ \d+$/.test(`${point} ${trial}`) && variant.runs[Number(point)]?.[trial - 1];
    if (!packed) return { refusal: `Trial ${trial} of point ${point} was not recorded.` };

    const run = await unpacked(packed);
    const { address, finding } = (this.variant = variant);
    Object.assign(run.opening, { name, address, trials, version, extents });
    run.opening.switches = switches.map(([key, label]) => [key, label, address[key] === "on"]);
    run.opening.settings = settings.map((setting) => ({ ...setting, value: address[setting.key] }));
    return { ...run, finding, is_over: true };
  }
}
