<template>
<div class="cw" :data-interval="status.progress === null ? at.interval : ''" :data-turn="status.turn">
  <header class="cw-head">
    <h1>{{ controls.name }}</h1>
    <p>Commonwatt<template v-if="controls.synthetic"> · synthetic {{ controls.synthetic }}</template></p>
  </header>

  <div class="cw-bar">
    <div class="cw-buttons">
      <button class="cw-main" :disabled="status.is_over" @click="send(moving ? 'pause' : 'play')">
        <svg viewBox="0 0 12 12" aria-hidden="true"><path :d="moving ? 'M2 1h3v10H2zM7 1h3v10H7z' : 'M2 1l9 5-9 5z'"/></svg>{{ moving ? "Pause" : "Play" }}
      </button>
      <button :disabled="status.is_over || status.progress !== null" @click="send('step')">Step</button>
      <button @click="send('reset')">Reset</button>
      <select v-model="speed" aria-label="Speed">
        <option v-for="(one, number) in controls.speeds" :value="number">{{ one.label }}</option>
      </select>
    </div>
    <div class="cw-now">
      <p><strong>{{ at.day }}, {{ at.hours }}</strong>
        <span v-if="status.progress !== null">running, {{ Math.floor(100 * status.progress) }}%</span>
        <span v-else-if="status.is_over">the end of the run</span>
        <span v-else-if="at.years > 1">year {{ at.year }} of {{ at.years }}</span></p>
      <input type="range" aria-label="Position in the run" v-model.number="slid" min="0"
        :max="Math.ceil((at.intervals - 1) / at.stride)" @pointerdown="moving && send('pause')"
        @change="send('seek', slid * at.stride + at.interval % at.stride)">
    </div>
    <form class="cw-jump" novalidate @submit.prevent="jump" @focusin="editing = true" @focusout="editing = false">
      <input type="date" aria-label="Date" v-model="to.date" :min="at.dates[0]" :max="at.dates[1]">
      <input type="time" aria-label="Time" v-model="to.time">
      <label v-if="at.years > 1">Year <input type="number" v-model.number="to.year" min="1" :max="at.years"></label>
      <button>Go</button>
    </form>
    <p v-if="status.message" class="cw-message" role="alert"><span>{{ status.message }}</span><button @click="send('dismiss')">Dismiss</button></p>
  </div>

  <div class="cw-body">
    <details class="cw-settings cw-card" ref="settings">
      <summary><h2>Settings</h2></summary>
      <div class="cw-groups">
        <fieldset>
          <label v-if="controls.variants.length" class="cw-wide">Variant
            <select v-model="draft.variant" @change="change('variant')"><option v-for="name in controls.variants" :value="name">{{ name }}</option></select>
          </label>
          <label class="cw-wide">Rule
            <select v-model="draft.rule" @change="change('rule')"><option v-for="name in controls.rules" :value="name">{{ name }}</option></select>
          </label>
          <p class="cw-hint">{{ controls.rule_words }}.</p>
          <p v-if="controls.scheme" class="cw-hint">Scheme: {{ controls.scheme }}.</p>
          <p v-for="[term, words] in controls.terms" class="cw-hint">{{ term }}: {{ words }}.</p>
          <details v-if="controls.strategies.length" class="cw-mix">
            <summary>Strategy mix <span class="cw-hint">{{ mixInWords }}</span></summary>
            <label v-for="one in controls.strategies" :key="one.name"><span :title="one.name">{{ one.name }}</span>
              <input type="range" min="0" max="100" :aria-label="one.name" v-model.number="draft.mix[one.name]" @change="change('mix')"><output>{{ one.homes }}</output>
            </label>
            <p class="cw-hint">Each home draws its strategy with these weights.</p>
          </details>
          <p v-for="note in controls.unused" class="cw-note">{{ note }}</p>
        </fieldset>
        <fieldset v-if="controls.pv || controls.home_battery || controls.community_battery || controls.dispatch">
          <legend>Sizes</legend>
          <label v-if="controls.pv" class="cw-wide"><span>PV <output>{{ draft.pv_percent }}%<template v-if="controls.pv.total"> · {{ controls.pv.total }}</template></output></span>
            <input type="range" aria-label="PV size" min="0" max="300" step="10" v-model.number="draft.pv_percent" @change="change('pv_percent')">
          </label>
          <p v-if="controls.pv && controls.pv.is_partly_metered" class="cw-hint">PV from a meter's file stays as it is.</p>
          <label v-for="[key, label] in fields('sizes')" :key="key">{{ label }}
            <input v-model="draft[key]" :placeholder="controls[key]" @input="typing = key" @change="change(key)">
          </label>
          <template v-if="controls.dispatch">
            <label class="cw-wide">Batteries' dispatch
              <select v-model="draft.dispatch" @change="change('dispatch')">
                <option v-if="!controls.dispatches.includes(controls.dispatch.name)" disabled>{{ controls.dispatch.name }}</option>
                <option v-for="name in controls.dispatches" :value="name">{{ name }}</option>
              </select>
            </label>
            <p class="cw-hint">{{ controls.dispatch.words }}.</p>
          </template>
        </fieldset>
        <fieldset>
          <legend>Prices, {{ controls.currency }}/kWh</legend>
          <label v-for="[key, label] in fields('prices')" :key="key">{{ label }}
            <input v-model="draft[key]" :placeholder="controls[key]" @input="typing = key" @change="change(key)">
          </label>
        </fieldset>
        <fieldset>
          <label>Seed <input v-model="draft.seed" :placeholder="controls.seed" @input="typing = 'seed'" @change="change('seed')"></label>
          <div class="cw-actions">
            <button @click="send('download')">Download scenario</button>
            <button v-if="Object.keys(controls.settings).length" @click="ask({})">Undo changes</button>
          </div>
        </fieldset>
      </div>
      <p v-for="note in controls.warnings" class="cw-note">{{ note }}</p>
    </details>

    <div class="cw-views" :class="{'cw-stale': status.progress !== null || waiting}">
      <section class="cw-feeder cw-card">
        <div v-if="panels" class="cw-tiles">
          <p v-for="[label, value, detail] in panels.tiles">{{ label }} <strong>{{ value }}</strong> {{ detail }}</p>
        </div>
        <div ref="feeder" class="cw-picture" v-html="panels ? panels.feeder : ''" @mousedown="pickAt"></div>
        <p v-if="!panels" class="cw-empty">{{ status.progress === null ? "No interval has been cleared." : "Running up to the first sunny morning…" }}</p>
        <div v-else class="cw-keys">
          <ul class="cw-key">
            <li v-for="[icon, label] in panels.key.kinds"><span class="cw-icon" aria-hidden="true" v-html="icon"></span>{{ label }}</li>
          </ul>
          <ul class="cw-key">
            <li><i class="cw-dot" :style="paint('surplus')"></i>Surplus</li>
            <li><i class="cw-dot" :style="paint('deficit')"></i>Deficit</li>
            <li v-for="[flow, label] in panels.key.flows"><i class="cw-flow" :style="paint(flow)"></i>{{ label }}</li>
            <li v-for="[width, label] in panels.key.widths"><i :style="{...paint('muted'), height: width + 'px'}"></i>{{ label }}</li>
          </ul>
        </div>
      </section>

      <section v-if="panels" class="cw-side cw-card"><div>
        <select aria-label="Member" v-model="chosen" @change="send('pick', chosen)">
          <option :value="null">Everyone (pick a member)</option>
          <option v-for="name in controls.parties" :value="name">{{ name }}</option>
        </select>
        <template v-if="member">
          <p class="cw-hint">{{ member.about }}</p>
          <p v-if="member.offer" class="cw-offer">{{ member.offer }}</p>
          <template v-if="member.bill">
            <h2>Bill so far <span>{{ controls.currency }}</span></h2>
            <table class="cw-bill"><tr v-for="row in member.bill" :data-row="row.key"><th>{{ row.label }}</th><td>{{ row.figure }}</td></tr></table>
          </template>
        </template>
        <h2>{{ member ? "Its trades" : "Trades" }} <span>{{ at.hours }}</span></h2>
        <table v-if="panels.trades.length" class="cw-trades">
          <tr><th>From → to</th><td>kWh</td><td>{{ controls.currency }}/kWh</td></tr>
          <tr v-for="trade in panels.trades">
            <th :title="trade.giver + ' → ' + trade.taker"><i class="cw-dot" :style="paint(trade.flow)"></i>{{ trade.giver }} → {{ trade.taker }}</th>
            <td>{{ trade.kwh }}</td><td>{{ trade.price }}</td>
          </tr>
        </table>
        <p v-else class="cw-hint">None in this interval.</p>
        <p v-if="panels.more_trades" class="cw-hint">And {{ panels.more_trades.toLocaleString("en") }} smaller ones.</p>
        <template v-if="member && member.credits && member.credits.length">
          <h2>Metered and credited <span>kWh so far</span></h2>
          <table class="cw-credits"><tr v-for="[label, kwh] in member.credits"><th>{{ label }}</th><td>{{ kwh }}</td></tr></table>
        </template>
        <template v-for="[side, title] in [['gave', 'Has given most to'], ['took', 'Has taken most from']]" v-if="member && member.partners[side].length">
          <h2>{{ title }} <span>kWh so far</span></h2>
          <table><tr v-for="[name, kwh] in member.partners[side]"><th>{{ name }}</th><td>{{ kwh }}</td></tr></table>
        </template>
      </div></section>

      <div v-if="panels" class="cw-span" role="group" aria-label="Span of the charts">Charts show the last
        <button v-for="[days, label] in [[2, '2 days'], [7, 'week']]" :aria-pressed="String(status.days === days)" @click="send('days', days)">{{ label }}</button>
      </div>
      <div v-if="panels" class="cw-charts">
        <section v-for="chart in charts" :key="chart.name" class="cw-card" :data-chart="chart.name">
          <h2>{{ chart.title }} <span>{{ chart.unit }}</span></h2>
          <div v-html="chart.svg"></div>
          <ul class="cw-key">
            <li v-for="entry in chart.key"><i :class="'cw-' + entry.style" :style="paint(entry.colour)"></i>{{ entry.label }} <b>{{ entry.value }}</b></li>
          </ul>
        </section>
        <section class="cw-matrix cw-card">
          <h2>Who has given to whom <span>kWh so far, from each row to each column</span></h2>
          <div v-if="panels.matrix.svg" class="cw-map">
            <div v-html="panels.matrix.svg"></div>
            <p class="cw-hint"><i></i>From nothing to {{ panels.matrix.most }} kWh or more, without the grid. Pick a member to mark its row and column, and to list its partners.</p>
          </div>
          <div v-else class="cw-scroll"><table :style="{maxWidth: 140 + 110 * panels.matrix.takers.length + 'px'}">
            <tr><td></td><th v-for="name in panels.matrix.takers" :title="name" :class="{'cw-own': name === status.picked}">{{ name }}</th></tr>
            <tr v-for="row in panels.matrix.rows">
              <th :title="row.giver" :class="{'cw-own': row.giver === status.picked}">{{ row.giver }}</th>
              <td v-for="cell in row.cells" :style="{'--shade': cell.shade}">{{ cell.figure }}</td>
            </tr>
          </table></div>
        </section>
      </div>
    </div>
  </div>
</div>
</template>

<script>
const FIELDS = {
  sizes: [["home_battery", "Each solar home's battery, kWh"], ["community_battery", "Community battery, kWh"]],
  prices: [["buy", "From the grid, before tax"], ["sell", "To the grid"], ["price", "Between members"], ["fee", "Fee on shared energy"]],
};

module.exports = {
  data: () => ({ draft: { mix: {} }, to: {}, slid: 0, chosen: null, speed: 0, typing: null, editing: false, waiting: false }),
  computed: {
    at() { return this.status.moment; },
    member() { return this.panels && this.panels.member; },
    moving() { return this.status.playing || this.status.progress !== null; },
    charts() {
      const own = this.member && this.member.chart;
      return own ? [{ ...own, title: this.member.name }, ...this.panels.charts] : this.panels.charts;
    },
    mixInWords() {
      return this.controls.strategies.filter(one => one.homes).map(one => `${one.homes} ${one.name}`).join(", ");
    },
  },
  watch: {
    "status.turn"() {
      if (this.status.file) this.save(this.status.file);
      this.next();
    },
    "at.interval"() { this.follow(); },
    "status.picked"(name) { this.chosen = name; },
    "controls.turn"() { this.fill(); },
  },
  created() {
    this.chosen = this.status.picked;
    this.fill();
    this.follow();
  },
  mounted() {
    this.observer = new ResizeObserver(() => this.measure());
    this.observer.observe(this.$refs.feeder);
    this.next();
  },
  destroyed() {
    clearTimeout(this.timer);
    this.observer.disconnect();
  },
  methods: {
    send(...action) { this.act(action); },
    paint: colour => ({ "--colour": `var(--${colour})` }),
    fields(group) {
      return FIELDS[group].filter(([key]) => this.controls[key] !== null && (key !== "price" || this.controls.has_price));
    },

    // The next tick is asked for only once the last has been drawn.
    next() {
      clearTimeout(this.timer);
      if (!this.moving) return;
      const speed = this.controls.speeds[this.speed];
      const wait = this.status.progress === null ? speed.ms - (Date.now() - (this.ticked || 0)) : 0;
      this.timer = setTimeout(() => {
        this.ticked = Date.now();
        this.send("tick", this.status.turn, speed.intervals);
      }, Math.max(wait, 0));
    },
    follow() {
      this.slid = Math.floor(this.at.interval / this.at.stride);
      if (!this.editing) this.to = { date: this.at.date, time: this.at.time, year: this.at.year };
    },
    jump() {
      this.editing = false;
      this.send("jump", `${this.to.date}T${this.to.time || "00:00"}`, this.at.years > 1 ? this.to.year || 0 : null);
    },
    // The feeder is drawn for the width that it has, so its text keeps its size.
    measure() {
      const width = this.$refs.feeder ? 10 * Math.floor(this.$refs.feeder.clientWidth / 10) : 0;
      if (!width || width === this.width) return;
      if (!this.width) this.$refs.settings.open = this.$el.clientWidth >= 1180;
      this.width = width;
      clearTimeout(this.resizing);
      this.resizing = setTimeout(() => this.send("width", width), 60);
    },
    pickAt(event) {
      const node = event.target.closest("[data-party]");
      const name = node && node.dataset.party;
      if (name || this.status.picked) this.send("pick", name === this.status.picked ? null : name);
    },

    fill() {
      const { settings, variant, rule, strategies, dispatch } = this.controls;
      const mix = Object.fromEntries(strategies.map(one => [one.name, one.weight]));
      const blank = Object.fromEntries([...FIELDS.sizes, ...FIELDS.prices, ["seed"]].map(([key]) => [key, ""]));
      // The answer to one field must not wipe what is being typed in the next.
      const unfinished = this.typing ? { [this.typing]: this.draft[this.typing] } : {};
      this.draft = { ...blank, pv_percent: 100, ...settings, variant, rule, mix, dispatch: dispatch && dispatch.name, ...unfinished };
      this.asked = settings;
      this.waiting = false;
    },
    change(key) {
      const settings = { ...this.asked, [key]: this.draft[key] };
      // Variants often differ in their rule and dispatch, so choosing one takes its own.
      if (key === "variant") for (const own of ["rule", "dispatch"]) delete settings[own];
      this.ask(settings);
    },
    ask(settings) {
      this.asked = settings;
      this.typing = null;
      this.waiting = true;
      this.send("change", settings);
    },
    save(file) {
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([file.text], { type: "application/toml" }));
      link.download = file.name;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
</script>
