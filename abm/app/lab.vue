<template>
  <div class="abm abm-lab" :data-answered="answered" :data-settled="String(answered === asked)">
    <template v-if="controls && form">
      <header>
        <h1>predator-abm</h1>
        <div class="abm-group" role="group" aria-label="Run">
          <button class="abm-play" @click="toggle">{{ playing ? "Pause" : "Play" }}</button>
          <button @click="stopAnd('step')">Step</button>
          <button @click="stopAnd('reset')">Reset</button>
        </div>
        <div class="abm-group" role="group" aria-label="Speed">
          <button @click="ask('speed', -1)">Slower</button>
          <span class="abm-speed"><b>{{ controls.speed }}</b><small>{{ controls.pace }}</small></span>
          <button @click="ask('speed', 1)">Faster</button>
        </div>
        <div class="abm-group abm-last" role="group" aria-label="Take it away">
          <button @click="ask('save_scenario')">Download scenario</button>
          <button @click="ask('save_data')">Download data</button>
        </div>
      </header>

      <aside>
        <div class="abm-group">
          <label for="abm-scenario">Scenario</label>
          <button class="abm-last" @click="$refs.file.click()">Open file</button>
          <input ref="file" type="file" accept=".toml,.txt" hidden @change="upload" />
        </div>
        <select id="abm-scenario" v-model="form.choice" @change="stopAnd('choose', form.choice)">
          <option v-for="name in controls.choices" :key="name" :value="name">{{ name }}</option>
        </select>
        <p v-for="text in otherRefusals()" :key="text" class="abm-refusal" role="alert">{{ text }}</p>
        <template v-if="controls.points.length">
          <label for="abm-point">Point of the sweep to watch</label>
          <select id="abm-point" v-model="form.point" @change="ask('point', form.point)">
            <option v-for="[point, name] in controls.points" :key="point" :value="point">{{ name }}</option>
          </select>
          <small v-if="controls.point_label.length > 26">{{ controls.point_label }}</small>
        </template>
        <label class="abm-check">
          <input type="checkbox" v-model="form.fills" @change="ask('fill', form.fills)" />
          Run more replicates, unseen
        </label>
        <div class="abm-parameter" @input="editing = 'run.seed'" @focusout="editing = null">
          <label for="abm-seed">Seed</label>
          <input id="abm-seed" class="abm-seed" v-model="form.values['run.seed']" @change="set('run.seed')" />
          <p v-if="controls.refusals['run.seed']" class="abm-refusal" role="alert">
            {{ controls.refusals["run.seed"] }}
          </p>
        </div>
        <div v-for="slider in controls.parameters.slice(0, showsAll ? undefined : few)" :key="slider.key"
             class="abm-parameter" :data-key="slider.key" @input="editing = slider.key" @focusout="editing = null">
          <span class="abm-name">{{ slider.label }} <small v-if="slider.unit">({{ slider.unit }})</small></span>
          <input type="range" min="0" :max="slider.maximum" :step="slider.step" :aria-label="slider.label"
                 v-model="form.values[slider.key]" @change="set(slider.key)" />
          <input inputmode="decimal" :aria-label="slider.label + ', typed'"
                 v-model="form.values[slider.key]" @change="set(slider.key)" />
          <p v-if="controls.refusals[slider.key]" class="abm-refusal" role="alert">
            {{ controls.refusals[slider.key] }}
          </p>
        </div>
        <button v-if="controls.parameters.length > few" @click="showsAll = !showsAll">
          {{ showsAll ? "Fewer" : "More" }} parameters
        </button>
      </aside>

      <div class="abm-description">
        {{ controls.description }}
        <div v-for="text in controls.notices" :key="text" role="status"><b>Notice:</b> {{ text }}</div>
      </div>
      <main>
        <section class="abm-card abm-stage">
          <div class="abm-status">
            <b class="abm-clock">{{ stage.clock }}</b>
            <span class="abm-news" role="status">{{ fault || stage.news }}</span>
            <span class="abm-events">{{ stage.events.toLocaleString("en") }} events</span>
          </div>
          <!-- A mark is redrawn between press and release, so it never gets a click. -->
          <div class="abm-picture" v-html="stage.arena" @pointerdown="follow"></div>
        </section>
        <div class="abm-follow">
          <div v-html="stage.timeline"></div>
          <button title="Or click one in the arena" @click="ask('follow')">Next predator</button>
        </div>
      </main>
      <div class="abm-charts" tabindex="0" aria-label="Charts" v-html="charts"></div>
    </template>
    <p v-else-if="fault" class="abm-refusal">{{ fault }}</p>
  </div>
</template>

<script>
const FRAME = 30; // milliseconds

module.exports = {
  data() {
    // `form` is the visitor's copy of the controls, which a new frame must not overwrite.
    const form = { form: null, formSource: null, editing: null, showsAll: false };
    return { asked: 0, playing: false, lastFrame: 0, timer: null, ...form };
  },
  computed: {
    few() {
      return this.controls.points.length ? 5 : 7;
    },
  },
  mounted() {
    this.asked = this.answered;
    this.ask("look");
  },
  beforeDestroy() {
    clearTimeout(this.timer);
  },
  watch: {
    answered(number) {
      if (number !== this.asked) return;
      if (this.controls !== this.formSource) this.fillForm();
      if (this.fault || this.stage.is_over) this.playing = false;
      if (!this.playing) return;
      const wait = this.lastFrame + FRAME - performance.now();
      if (wait > 0) this.timer = setTimeout(this.nextFrame, wait);
      else this.nextFrame();
    },
    download(file) {
      if (!file) return;
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([Uint8Array.from(atob(file.content), (c) => c.charCodeAt(0))]));
      link.download = file.name;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
  methods: {
    ask(...action) {
      clearTimeout(this.timer);
      this.request([++this.asked, ...action]);
    },
    fillForm() {
      const { choice, point, fills, values } = this.controls;
      const typed = this.editing ? { [this.editing]: this.form.values[this.editing] } : {};
      this.form = { choice, point, fills, values: { ...values, ...typed } };
      this.formSource = this.controls;
    },
    nextFrame() {
      const now = performance.now();
      // A hidden tab waits for its visitor.
      if (document.hidden) this.timer = setTimeout(this.nextFrame, 200);
      else this.ask("frame", (now - this.lastFrame) / 1000);
      this.lastFrame = now;
    },
    toggle() {
      this.playing = !this.playing;
      this.lastFrame = performance.now();
      this.ask(this.playing && this.stage.is_over && this.answered === this.asked ? "reset" : "look");
    },
    stopAnd(...action) {
      this.playing = false;
      this.ask(...action);
    },
    set(key) {
      this.editing = null;
      this.ask("set", key, String(this.form.values[key]));
    },
    follow(event) {
      const number = event.target.dataset.number;
      if (number) this.ask("follow", Number(number));
    },
    upload(event) {
      const file = event.target.files[0];
      if (!file) return;
      const reader = new FileReader();
      reader.onload = () => this.stopAnd("upload", file.name, reader.result.split(",")[1] || "");
      reader.readAsDataURL(file.slice(0, this.controls.largest_file + 1));
      event.target.value = "";
    },
    otherRefusals() {
      const { refusals, values } = this.controls;
      return Object.keys(refusals).filter((key) => !(key in values)).map((key) => refusals[key]);
    },
  },
};
</script>
