const READING_EVENTS = ["headers", "response", "push", "trailers", "end", "error", "close"];

/** What the application saw of one stream, or of one request of the compatibility API. */
export class Diary {
  /** The bytes that a reader got which awaits each chunk, if there is one. */
  awaited = undefined;
  #events = [];
  #length = 0;
  #isIntact = true;
  #isInTurn = false;
  #source;
  #isOrdered;

  /** The order of events is fixed only for a reader that keeps up. */
  constructor(source, isOrdered) {
    this.#source = source;
    this.#isOrdered = isOrdered;
    for (const name of READING_EVENTS) source.on(name, (detail) => this.#note(describe(name, detail)));
  }

  /** Returns the length so far. */
  take(chunk, expected) {
    this.#isIntact &&= chunk.equals(expected.subarray(this.#length, this.#length + chunk.length));
    this.#length += chunk.length;
    this.#note("data");
    return this.#length;
  }

  get summary() {
    const { rstCode, aborted } = this.#source;
    const events = this.#isOrdered ? this.#events : [...new Set(this.#events)].sort();
    return {
      events: events.join(", "),
      length: this.#length,
      isIntact: this.#isIntact,
      missesData: this.awaited < this.#length,
      rstCode,
      aborted,
    };
  }

  /** An event that follows another with no promise turn between is marked with a plus sign. */
  #note(event) {
    const isRepeat = event === "data" && this.#events.at(-1)?.endsWith("data");
    if (!isRepeat) this.#events.push(this.#isInTurn && this.#isOrdered ? `+${event}` : event);
    this.#isInTurn = true;
    queueMicrotask(() => {
      this.#isInTurn = false;
    });
  }
}

function describe(name, detail) {
  if (name === "error") return `error ${detail.code ?? detail.message}`;
  if (detail === undefined) return name;
  const fields = Object.entries(detail).filter(([field]) => field !== "date");
  return `${name} ${fields.map((field) => field.join("=")).join(" ")}`;
}
