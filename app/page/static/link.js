// The WebSocket to the session, and an estimate of the session's clock.

const REPLACED = 4000;
const GOING_AWAY = 1001;
const RETRY_MS = 1000;
const ROUND_TRIPS = 40;

export class Link {
  #socket;
  #trips = [];

  /** `hear` gets each message; `lost` gets "replaced", "ended" or "broken". */
  constructor(hear, lost) {
    const connect = () => {
      const url = new URL("socket", location.href);
      url.protocol = "ws:";
      let wasOpen = false;
      this.#socket = new WebSocket(url);
      this.#socket.onopen = () => (wasOpen = true);
      this.#socket.onmessage = ({ data }) => {
        // Python writes a number that is not finite as a word, which JSON does not know.
        const message = JSON.parse(data.replace(/"(?:\\.|[^"\\])*"|(-?Infinity|NaN)/g, (all, word) => (word ? "null" : all)));
        if (message.op === "time") this.#time(message);
        hear(message);
      };
      this.#socket.onclose = ({ code }) => {
        if (wasOpen) lost({ [REPLACED]: "replaced", [GOING_AWAY]: "ended" }[code] ?? "broken");
        if (code !== REPLACED) setTimeout(connect, RETRY_MS);
      };
    };
    connect();
  }

  get synchronised() {
    return this.#trips.length > 0;
  }

  get isOpen() {
    return this.#socket.readyState === WebSocket.OPEN;
  }

  send(op, values = {}) {
    if (this.isOpen) this.#socket.send(JSON.stringify({ op, ...values }));
  }

  /** Seconds on the session's clock, for milliseconds on the page's. */
  sessionTime(ms) {
    // The quickest round trip leaves the least doubt about when the session read its clock.
    const best = this.#trips.reduce((a, b) => (b.took < a.took ? b : a));
    return ms / 1000 + best.offset;
  }

  #time({ sent, now }) {
    const back = performance.now();
    this.#trips.push({ took: back - sent, offset: now - (sent + back) / 2000 });
    if (this.#trips.length > ROUND_TRIPS) this.#trips.shift();
  }
}
