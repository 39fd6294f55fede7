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
      <button v-if="!controls.fork" :disabled="status.is_over || status.progress !== null || !panels" title="Copy the run from this moment, to change it and watch both" @click="send('start_fork')">Fork</button>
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

  <section class="cw-timeline" aria-label="Timeline">
    <div v-for="lane in timeline.lanes" :key="lane.name" :data-lane="lane.name" :style="paint(lane.colour)">
      <span>{{ lane.label }}</span>
      <div class="cw-lane" @click.self="seekAt">
        <button v-for="mark in lane.marks" :key="mark.interval" :style="{left: 100 * mark.place + '%'}" :title="mark.words" :aria-label="mark.words" @click="send('seek', mark.interval)"></button>
        <em v-if="!lane.marks.length && status.surveyed === null && !timeline.fault">none in this run</em>
        <b :style="{left: 100 * at.interval / at.intervals + '%'}"></b>
        <b v-if="status.forked_at" class="cw-parting" :style="{left: 100 * status.forked_at / at.intervals + '%'}"></b>
        <u v-if="status.surveyed !== null" :style="{left: 100 * status.surveyed + '%'}"></u>
      </div>
    </div>
    <div>
      <span>{{ status.surveyed === null ? "" : "Looking ahead…" }}</span>
      <div class="cw-ticks"><span v-for="[place, words] in timeline.ticks" :style="{left: 100 * place + '%'}">{{ words }}</span></div>
    </div>
    <p v-if="timeline.fault" class="cw-hint">The run will stop early: {{ timeline.fault }}</p>
  </section>

  <div class="cw-body">
    <details class="cw-settings cw-card" ref="settings">
      <summary><h2>Settings</h2></summary>
      <div class="cw-groups">
        <fieldset>
          <label v-if="controls.variants.length" class="cw-wide">Variant
            <select v-model="draft.variant" @change="change('variant')"><option v-for="name in controls.variants" :value="name">{{ name }}</option></select>
          </label>
          <label class="cw-wide" :title="controls.schemes[controls.scheme]">Scheme
            <select v-model="draft.scheme" @change="change('scheme')">
              <option value="">none</option>
              <option v-for="(words, name) in controls.schemes" :value="name" :title="words">{{ name }}</option>
            </select>
          </label>
          <label class="cw-wide">Rule
            <select v-model="draft.rule" @change="change('rule')"><option v-for="name in controls.rules" :value="name">{{ name }}</option></select>
          </label>
          <p class="cw-hint">{{ controls.rule_words }}.</p>
          <template v-if="controls.coefficients">
            <label class="cw-wide">Coefficients
              <select v-model="draft.coefficients" @change="change('coefficients')">
                <option v-if="!(controls.coefficients.word in controls.coefficients.words)" :value="controls.coefficients.word" disabled>{{ controls.coefficients.word || "As agreed" }}</option>
                <option v-for="(words, name) in controls.coefficients.words" :value="name">{{ words }}</option>
              </select>
            </label>
            <details key="shares" class="cw-shares">
              <summary>Fixed shares, %</summary>
              <form @submit.prevent="change('shares')">
                <label v-for="[name] in controls.coefficients.shares" :key="name">{{ name }}
                  <input type="number" min="0" step="any" required v-model.number="draft.shares[name]">
                </label>
                <p class="cw-hint">They are scaled to sum to 100%.</p>
                <button>Use these shares</button>
              </form>
            </details>
          </template>
          <p v-for="[term, words] in controls.terms" class="cw-hint">{{ term }}: {{ words }}.</p>
          <details v-if="controls.strategies.length" key="mix" class="cw-mix">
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
          <label v-if="controls.pv" class="cw-wide"><span>PV <output>{{ draft.pv_percent }}%<template v-if="panels && panels.pv"> · {{ panels.pv }} built</template></output></span>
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
        <fieldset key="prices">
          <legend>Prices, {{ controls.currency }}/kWh</legend>
          <label v-for="[key, label] in fields('prices')" :key="key">{{ label }}
            <input v-model="draft[key]" :placeholder="controls[key]" @input="typing = key" @change="change(key)">
          </label>
        </fieldset>
        <fieldset v-if="controls.options.length" key="options" class="cw-options">
          <legend>Agents and assets</legend>
          <label v-for="one in controls.options" :key="one.key">{{ one.owner }}: {{ one.name }}
            <select v-if="one.choices.length" v-model="draft.options[one.key]" @change="change('options')">
              <option value="">{{ one.stated }}</option>
              <option v-for="choice in one.choices" v-if="choice !== one.stated || draft.options[one.key]">{{ choice }}</option>
            </select>
            <input v-else v-model="draft.options[one.key]" :placeholder="one.stated" @input="typing = 'options'" @change="change('options')">
          </label>
        </fieldset>
        <fieldset key="others">
          <details class="cw-fees">
            <summary>The account's terms, {{ controls.currency }}</summary>
            <label v-for="[key, label] in fields('account')" :key="key">{{ label }}
              <input v-model="draft[key]" :placeholder="controls[key]" @input="typing = key" @change="change(key)">
            </label>
            <label class="cw-wide">The balance
              <select v-model="draft.payout" @change="change('payout')">
                <option v-if="!controls.payout" value="" disabled>Paid out by agreed shares</option>
                <option v-for="(words, name) in controls.payouts" :value="name">{{ words }}</option>
              </select>
            </label>
          </details>
          <label>Seed <input v-model="draft.seed" :placeholder="controls.seed" @input="typing = 'seed'" @change="change('seed')"></label>
          <div class="cw-actions">
            <button @click="send('download')">Download scenario</button>
            <button v-if="Object.keys(controls.settings).some(key => key !== 'variant')" @click="ask({variant: controls.settings.variant})">Undo changes</button>
          </div>
        </fieldset>
      </div>
      <p v-for="note in controls.warnings" class="cw-note">{{ note }}</p>
    </details>

    <div class="cw-views" :class="{'cw-stale': status.progress !== null || waiting, 'cw-forked': runs.length > 1}">
      <section v-if="controls.fork" class="cw-fork cw-card">
        <h2>Fork <span>from {{ controls.fork.since }}<template v-if="panels && !panels.fork">, which is still to come</template>. A blank field keeps the original's value.</span></h2>
        <fieldset>
          <label>Fork's rule
            <select v-model="forkDraft.rule" @change="changeFork">
              <option value="">as the original</option>
              <option v-for="name in controls.rules" :value="name">{{ name }}</option>
            </select>
          </label>
          <label v-for="[key, label] in forkFields" :key="key">{{ label }}
            <input v-model="forkDraft[key]" :placeholder="controls[key]" @input="typing = 'fork.' + key" @change="changeFork">
          </label>
          <button @click="send('end_fork')">Close fork</button>
        </fieldset>
        <details v-if="controls.strategies.length" class="cw-mix">
          <summary>Fork's strategies</summary>
          <fieldset>
            <label v-for="one in controls.strategies" :key="one.name"><span :title="one.name">{{ one.name }}</span>
              <input type="range" min="0" max="100" :aria-label="'Fork: ' + one.name" v-model.number="forkDraft.mix[one.name]" @change="changeFork"><output>{{ Math.round(forkDraft.mix[one.name]) }}</output>
            </label>
          </fieldset>
          <p class="cw-hint">Each home draws a strategy with these weights. With all at 0, they keep their own.</p>
        </details>
        <p v-for="note in controls.fork.unused" class="cw-note">{{ note }}</p>
      </section>

      <section v-for="(run, number) in runs" :key="number" class="cw-feeder cw-card" :data-run="number ? 'fork' : 'original'">
        <h2 v-if="runs.length > 1">{{ number ? "Fork" : "Original" }}</h2>
        <div v-if="run" class="cw-tiles">
          <p v-for="[label, value, detail, state] in runs.length > 1 ? run.tiles : [run.tiles[0], timeline.first_year, ...run.tiles.slice(1)]" :class="{'cw-over': state}">
            {{ label }} <strong>{{ value }}<span v-if="state" role="img" aria-label="beyond its limit"> ⚠</span></strong> {{ detail }}</p>
        </div>
        <div class="cw-picture" v-html="run ? run.feeder : ''" @mousedown="pickAt"></div>
        <p v-if="!run" class="cw-empty">{{ status.progress === null ? "No interval has been cleared." : "Running up to the first sunny morning…" }}</p>
        <div v-else class="cw-keys">
          <ul class="cw-key cw-colours">
            <li v-if="!number"><label>Colour by
              <select aria-label="Colour by" :value="status.colour" @change="send('show', 'colour', $event.target.value)">
                <option v-for="[name, label] in panels.attributes" :key="name" :value="name">{{ label }}</option>
              </select></label></li>
            <li v-for="[colour, label] in run.key.colours"><i class="cw-dot" :style="paint(colour)"></i>{{ label }}</li>
          </ul>
          <ul class="cw-key">
            <li v-for="[icon, label] in run.key.kinds"><span class="cw-icon" aria-hidden="true" v-html="icon"></span>{{ label }}</li>
          </ul>
          <ul class="cw-key">
            <li v-for="[flow, label] in run.key.flows"><i class="cw-flow" :style="paint(flow)"></i>{{ label }}</li>
            <li v-for="[width, label] in run.key.widths"><i :style="{...paint('muted'), height: width + 'px'}"></i>{{ label }}</li>
          </ul>
        </div>
      </section>

      <section v-if="runs.length > 1" class="cw-differences cw-side cw-card"><div>
        <h2>What the fork has changed <span>{{ controls.currency }} since the start</span></h2>
        <table>
          <tr><th></th><td>Original bill</td><td>Fork's bill</td><td>Difference</td><td>Change in saving</td></tr>
          <tr v-for="(row, place) in [panels.fork.community, ...panels.fork.members]" :key="place" :data-effect="row.effect">
            <th :title="row.name">{{ row.name }}</th><td v-for="figure in row.figures">{{ figure }}</td>
          </tr>
        </table>
      </div></section>

      <section v-if="panels" class="cw-side cw-card"><div>
        <div v-if="panels.fork" class="cw-span" role="group" aria-label="Run in detail">Details here and below are of
          <button v-for="[ofFork, label] in [[false, 'the original'], [true, 'the fork']]" :aria-pressed="String(status.of_fork === ofFork)" @click="send('show', 'of_fork', ofFork)">{{ label }}</button>
        </div>
        <select aria-label="Member" v-model="chosen" @change="send('pick', chosen)">
          <option :value="null">Everyone (pick a member)</option>
          <option v-for="name in controls.parties" :value="name">{{ name }}</option>
        </select>
        <template v-if="member">
          <p class="cw-hint">{{ member.about }}</p>
          <p v-if="member.offer" class="cw-offer">{{ member.offer }}</p>
          <template v-if="member.bill">
            <h2>Its saving <span>{{ controls.currency }} since the start</span></h2>
            <table class="cw-bill"><tr v-for="row in member.saving" :data-row="row.key"><th>{{ row.label }}</th><td>{{ row.figure }}</td></tr></table>
            <h2>What it owns</h2>
            <table class="cw-owns"><tr v-for="[label, words] in member.owns"><th :title="label">{{ label }}</th><td>{{ words }}</td></tr></table>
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

      <section v-if="member && member.bill" class="cw-statement cw-card">
        <h2>{{ member.name }} <span>{{ member.bill.caption }}. Alone means with its own new equipment, but with no community.</span></h2>
        <div class="cw-scroll"><table>
          <tr><td v-for="heading in member.bill.headings">{{ heading }}</td></tr>
          <tr v-for="row in member.bill.rows" :class="{'cw-sum': row.strong, 'cw-part': !row.cells.length}">
            <th :colspan="row.cells.length ? 1 : 4">{{ row.head }}</th>
            <td v-for="(cell, place) in row.cells"><small>{{ row.details[place] }}</small> {{ cell }}</td>
          </tr>
        </table></div>
      </section>

      <section v-if="panels" class="cw-account cw-statement cw-card">
        <h2><button :aria-expanded="String(status.account)" @click="send('show', 'account', !status.account)">The community's account</button>
          <span v-if="panels.account">{{ controls.currency }} since the start</span></h2>
        <table v-for="table in panels.account">
          <tr v-for="row in table.rows" :class="{'cw-sum': row.strong}"><th>{{ row.head }}</th><td>{{ row.cells[0] }}</td></tr>
        </table>
        <p v-if="panels.account && !panels.account.length" class="cw-hint">Nothing has been paid in or out so far. Its terms are among the settings.</p>
      </section>

      <div v-if="panels" class="cw-span" role="group" aria-label="Span of the charts">Charts show the last
        <button v-for="[days, label] in [[2, '2 days'], [7, 'week']]" :aria-pressed="String(status.days === days)" @click="send('show', 'days', days)">{{ label }}</button>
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
          <p v-else-if="!panels.matrix.rows.length" class="cw-hint">No member has given energy to another so far.</p>
          <div v-else class="cw-scroll"><table :style="{maxWidth: 140 + 110 * panels.matrix.takers.length + 'px'}">
            <tr><td></td><th v-for="name in panels.matrix.takers" :title="name" :class="{'cw-own': name === status.member}">{{ name }}</th></tr>
            <tr v-for="row in panels.matrix.rows">
              <th :title="row.giver" :class="{'cw-own': row.giver === status.member}">{{ row.giver }}</th>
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
  account: [["entry_fee", "Entry fee"], ["membership_per_month", "Membership, a month"], ["fee_per_kwp_year", "Fee for each kWp, a year"], ["running_costs_per_year", "Running costs, a year"]],
};
// A choice of these brings its own value for the others, so those are dropped.
const DISPLACES = {
  variant: ["rule", "dispatch", "scheme", "coefficients", "shares"],
  scheme: ["rule", "coefficients", "shares"],
  coefficients: ["shares"],
  shares: ["coefficients"],
};
// Each of these makes an entry in the browser's history, so that Back undoes it.
const MILESTONES = ["change", "start_fork", "change_fork", "end_fork", "seek", "jump", "reset"];
// After the answer to a click, the survey waits this long, in case another follows.
const IDLE_MS = 400;
const ADDRESS_MS = 500;

module.exports = {
  data: () => ({ draft: { mix: {} }, forkDraft: { mix: {} }, to: {}, slid: 0, chosen: null, speed: 0, typing: null, editing: false, waiting: false }),
  computed: {
    at() { return this.status.moment; },
    member() { return this.panels && this.panels.member; },
    moving() { return this.status.playing || this.status.progress !== null; },
    charts() {
      const own = this.member && this.member.chart;
      const both = this.panels.fork ? this.panels.fork.comparisons : [];
      return [...both, ...(own ? [{ ...own, title: this.member.name }] : []), ...this.panels.charts];
    },
    runs() { return this.panels && this.panels.fork ? [this.panels, this.panels.fork] : [this.panels]; },
    forkFields() { return FIELDS.prices.filter(([key]) => this.controls[key] !== null); },
    mixInWords() {
      return this.controls.strategies.filter(one => one.homes).map(one => `${one.homes} ${one.name}`).join(", ");
    },
  },
  watch: {
    "status.turn"() {
      if (this.status.file) this.save(this.status.file);
      this.keepAddress();
      this.next();
    },
    "at.interval"() { this.follow(); },
    "status.member"(name) { this.chosen = name; },
    "controls.turn"() { this.fill(); },
  },
  created() {
    this.chosen = this.status.member;
    this.fill();
    this.follow();
  },
  mounted() {
    this.observer = new ResizeObserver(() => this.measure());
    this.observer.observe(this.$el.querySelector(".cw-picture"));
    this.restores = this.status.restored;
    if (this.has_address) {
      window.addEventListener("popstate", this.restore);
      if (location.hash.length > 1) this.restore();
    }
    this.next();
  },
  destroyed() {
    clearTimeout(this.timer);
    clearTimeout(this.writing);
    this.observer.disconnect();
    window.removeEventListener("popstate", this.restore);
  },
  methods: {
    send(...action) {
      this.wasClick = !["tick", "survey"].includes(action[0]);
      if (this.wasClick) clearTimeout(this.timer);
      if (MILESTONES.includes(action[0])) {
        this.writeAddress();
        this.isMilestone = true;
      }
      this.act(action);
    },
    paint: colour => ({ "--colour": colour.startsWith("#") ? colour : `var(--${colour})` }),
    fields(group) {
      return FIELDS[group].filter(([key]) => this.controls[key] !== null && (key !== "price" || this.controls.has_price));
    },

    // The next tick is asked for only once the last has been drawn. The survey gets the time in between.
    next() {
      clearTimeout(this.timer);
      const speed = this.controls.speeds[this.speed];
      const untilStep = this.moving ? speed.ms - (Date.now() - (this.ticked || 0)) : Infinity;
      const wait = this.status.progress === null ? untilStep : 0;
      const untilIdle = this.wasClick ? IDLE_MS : 0;
      if (this.status.surveyed !== null && wait > untilIdle + 100) {
        this.timer = setTimeout(() => this.send("survey", this.status.turn), untilIdle);
      } else if (this.moving) {
        this.timer = setTimeout(() => {
          this.ticked = Date.now();
          this.send("tick", this.status.turn, speed.intervals);
        }, Math.max(wait, 0));
      }
    },
    restore() {
      this.restores += 1;
      this.isMilestone = false;
      this.send("restore", location.hash.slice(1));
    },
    // Writing the address is slow, and browsers refuse it many times a second.
    keepAddress() {
      if (this.isMilestone || this.wasRestored !== this.status.restored) this.writeAddress();
      else this.writing = this.writing || setTimeout(this.writeAddress, ADDRESS_MS - (Date.now() - (this.written || 0)));
      this.wasRestored = this.status.restored;
    },
    writeAddress() {
      clearTimeout(this.writing);
      this.writing = null;
      const hash = "#" + this.status.address;
      // An address that the server has not yet read must not be overwritten.
      if (!this.has_address || this.status.restored < this.restores || hash === location.hash) return;
      history[this.isMilestone ? "pushState" : "replaceState"](history.state, "", location.pathname + location.search + hash);
      this.written = Date.now();
      this.isMilestone = false;
    },
    seekAt(event) {
      this.send("seek", Math.floor(this.at.intervals * event.offsetX / event.target.clientWidth));
    },
    follow() {
      this.slid = Math.floor(this.at.interval / this.at.stride);
      if (!this.editing) this.to = { date: this.at.date, time: this.at.time, year: this.at.year };
    },
    jump() {
      this.editing = false;
      this.send("jump", this.to.date, this.to.time, this.at.years > 1 ? this.to.year || 0 : null);
    },
    // The feeder is drawn for the width that it has, so its text keeps its size.
    measure() {
      const width = 10 * Math.floor(this.$el.querySelector(".cw-picture").clientWidth / 10);
      if (!width || width === this.width) return;
      if (!this.width) this.$refs.settings.open = this.$el.clientWidth >= 1180;
      this.width = width;
      clearTimeout(this.resizing);
      this.resizing = setTimeout(() => this.send("width", width), 60);
    },
    pickAt(event) {
      const node = event.target.closest("[data-party]");
      const name = node && node.dataset.party;
      if (name || this.status.member) this.send("pick", name === this.status.member ? null : name);
    },

    fill() {
      const { settings, variant, scheme, rule, strategies, dispatch, coefficients, payout, options, fork } = this.controls;
      const weights = weight => Object.fromEntries(strategies.map(one => [one.name, weight(one)]));
      const blank = keys => Object.fromEntries(keys.map(key => [key, ""]));
      // The answer to one field must not wipe what is being typed in the next.
      const [typed, typedInFork] = (this.typing || "").split(".");
      const unfinished = typed && !typedInFork ? { [typed]: this.draft[typed] } : {};
      this.draft = {
        ...blank([...Object.values(FIELDS).flat().map(([key]) => key), "seed"]), pv_percent: 100, ...settings,
        variant, scheme, rule, payout, mix: weights(one => one.weight), dispatch: dispatch && dispatch.name,
        coefficients: coefficients && coefficients.word, shares: Object.fromEntries(coefficients ? coefficients.shares : []),
        options: { ...blank(options.map(one => one.key)), ...settings.options }, ...unfinished,
      };
      const terms = fork ? fork.settings : {};
      this.forkDraft = {
        ...blank(["rule", ...FIELDS.prices.map(([key]) => key)]), ...terms, mix: weights(one => (terms.mix || {})[one.name] || 0),
        ...(typedInFork ? { [typedInFork]: this.forkDraft[typedInFork] } : {}),
      };
      this.asked = settings;
      this.waiting = false;
    },
    change(key) {
      const settings = { ...this.asked, [key]: this.draft[key] };
      for (const own of DISPLACES[key] || []) delete settings[own];
      this.ask(settings);
    },
    changeFork() {
      const { rule, mix, ...prices } = this.forkDraft;
      this.typing = null;
      this.waiting = true;
      this.send("change_fork", { ...prices, rule: rule || null, mix: Object.fromEntries(Object.entries(mix).filter(([, weight]) => weight)) });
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
