// Measures the screen from the times of its frames.

const KEPT = 300;
const FEWEST = 30;
const DROPPING = 0.05;

export class Frames {
  refresh = null; // Hz, once it is known
  dropped = 0; // since the page was opened
  dropping = false; // of late, enough to spoil a flicker
  #last = null;
  #intervals = [];

  get periodMs() {
    return 1000 / (this.refresh ?? 60);
  }

  add(ms) {
    if (this.#last !== null) {
      this.#intervals.push(ms - this.#last);
      if (this.#intervals.length > KEPT) this.#intervals.shift();
      if (this.refresh) this.dropped += this.#missed(ms - this.#last);
    }
    this.#last = ms;
  }

  /** A hidden page gets no frames, and has dropped none. */
  interrupt() {
    this.#last = null;
  }

  measure() {
    const intervals = this.#intervals;
    if (intervals.length < FEWEST) return;
    // The lower quartile is a whole frame even where half are dropped. Browsers round their
    // times, so the intervals around it are averaged.
    const typical = [...intervals].sort((a, b) => a - b)[intervals.length >> 2];
    const whole = intervals.filter((ms) => Math.abs(ms - typical) <= 0.3 * typical);
    this.refresh = (1000 * whole.length) / sum(whole);
    const missed = sum(intervals.map((ms) => this.#missed(ms)));
    const share = missed / (missed + intervals.length);
    this.dropping = share > (this.dropping ? DROPPING / 2 : DROPPING);
  }

  /** From half the refresh rate up, a flicker would show as another frequency. */
  canShow(hz) {
    return this.refresh !== null && hz < 0.49 * this.refresh;
  }

  #missed(ms) {
    return Math.max(0, Math.round(ms / this.periodMs) - 1);
  }
}

const sum = (values) => values.reduce((a, b) => a + b, 0);
