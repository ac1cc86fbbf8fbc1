// The side of the page: the scenario, the trial, the switches and the settings.

const FEW_SETTINGS = 5;

class Controls {
  /** `page.change(key, text)` is called for each choice. */
  constructor(page) {
    this.page = page;
    this.element = html("aside");
    this.showsAll = false;
  }

  /** Build them afresh. The visitor keeps the focus, and anything that they are in the middle of typing. */
  draw(opening, refusal = {}) {
    const focused = this.element.contains(document.activeElement) ? document.activeElement : null;
    const scrolled = this.element.scrollTop;
    const { page } = this;
    this.refusal = refusal;
    this.isDrawing = true; // a box that is taken away reports a change
    const settings = this.showsAll || !opening.topics ? opening.settings : opening.settings.slice(0, FEW_SETTINGS);
    const hasPlace = settings.some((setting) => setting.key === refusal.key);
    const more = button(this.showsAll ? "Fewer settings" : "More settings", () => {
      this.showsAll = !this.showsAll;
      this.draw(opening);
    });
    more.id = "abm-more";
    refill(
      this.element,
      html("div.part", {}, opening.topics ? this.scenarios(opening) : this.recordingNote(opening), !hasPlace && this.refused()),
      html(
        "div.part",
        {},
        opening.menus.map((menu, i) => this.menu(`point-${i}`, menu.label, menu.options, opening.point, "point")),
        html("button.main", { id: "abm-trial", type: "button", onclick: () => page.runTrial() }, "Run a trial"),
        this.check("replicates", "Add many replicates", page.showsReplicates, (isOn) => page.showReplicates(isOn)),
      ),
      opening.switches.length &&
        html(
          "div.part",
          {},
          html("b", {}, "Turn on"),
          html(
            "div.switches",
            {},
            opening.switches.map(([name, label, isOn]) => this.check(name, label, isOn, (to) => page.change(name, to ? "on" : "off"))),
          ),
        ),
      settings.length && html("div.part", {}, settings.map((setting) => this.setting(setting)), opening.topics && opening.settings.length > FEW_SETTINGS && more),
    );
    this.isDrawing = false;
    this.element.scrollTop = scrolled;
    const again = focused?.id && document.getElementById(focused.id);
    if (again && focused.dataset.isTyping) Object.assign(again, { value: focused.value }).dataset.isTyping = "yes";
    if (again) again.focus({ preventScroll: true });
  }

  refused() {
    return this.refusal.text && html("p.refusal", { role: "alert" }, this.refusal.text);
  }

  recordingNote({ trials, version }) {
    const each = trials > 1 ? `${trials} trials` : "one trial";
    return html("p.recording", {}, html("b", {}, "This is a recording. "), `It plays real runs of predator-abm ${version}: ${each} at each setting.`);
  }

  scenarios({ topics, address, largest_file }) {
    const choose = (event) => this.page.open(() => ({ scenario: event.target.value }), "scenario");
    const groups = topics.map(([label, names]) => html("optgroup", { label }, names.map((name) => html("option", { value: name }, name))));
    const menu = html("select", { id: "abm-scenario", onchange: choose }, groups);
    menu.value = address.scenario;
    const picker = html("input", { type: "file", accept: ".toml,.txt", hidden: "" });
    picker.addEventListener("change", () => {
      const [file] = picker.files;
      const reader = new FileReader();
      reader.onload = () => this.page.upload(file.name, reader.result.split(",")[1] || "");
      if (file) reader.readAsDataURL(file.slice(0, largest_file + 1));
    });
    const open = html("span.last", {}, button("Open file", () => picker.click()), picker);
    return [html("div.group", {}, html("label", { for: menu.id }, "Scenario"), open), menu];
  }

  menu(id, label, options, chosen, key) {
    const onchange = (event) => this.page.change(key, event.target.value);
    const menu = html("select", { id: `abm-${id}`, onchange }, options.map(([value, text]) => html("option", { value }, text)));
    menu.value = chosen;
    const text = menu.selectedOptions[0].textContent;
    return [html("label", { for: menu.id }, label), menu, text.length > 30 && html("small", {}, text)];
  }

  check(id, label, isOn, onToggle) {
    const box = html("input", { id: `abm-${id}`, type: "checkbox", onchange: () => onToggle(box.checked) });
    box.checked = isOn;
    return html("label.check", {}, box, label);
  }

  /** A menu of recorded values, or a slider with a box that also takes values beyond its ends. */
  setting({ key, label, unit, value, options, maximum, step }) {
    const name = [label, unit && html("small", {}, ` (${unit})`)];
    const refusal = this.refusal.key === key && this.refused();
    if (options) return [this.menu(key, name, options, value, key), refusal];
    const send = ({ target }) => {
      if (this.isDrawing) return;
      delete box.dataset.isTyping;
      this.page.change(key, target.value);
    };
    const box = html("input", { id: `abm-typed-${key}`, inputmode: "decimal", "aria-label": `${label}, typed`, value });
    box.addEventListener("input", () => (box.dataset.isTyping = "yes"));
    box.addEventListener("change", send);
    const range = { id: `abm-${key}`, type: "range", min: 0, max: maximum, step, value, "aria-label": label };
    const slider = maximum && html("input", { ...range, oninput: () => (box.value = slider.value), onchange: send });
    return html("div.parameter", { "data-key": key }, html("span.name", {}, name), slider, box, refusal);
  }
}
