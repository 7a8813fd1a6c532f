/** Counts an oracle's programs: those that were compared, those skipped, and the differences tolerated, by name. */
export class Tally {
  compared = 0;
  skipped = new Map();
  tolerated = new Map();

  /** With a title, it is printed when the process ends. */
  constructor(title) {
    if (title) process.once("exit", () => this.compared + this.skips > 0 && console.log(`${title}: ${this}`));
  }

  get skips() {
    return [...this.skipped.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Throws once so many are skipped that the oracle no longer says much. */
  skip(reason) {
    if (this.skips >= 5 + this.compared / 20) throw new Error(`too many programs are skipped: ${this}`);
    this.skipped.set(reason, (this.skipped.get(reason) ?? 0) + 1);
  }

  tolerate(name) {
    this.tolerated.set(name, (this.tolerated.get(name) ?? 0) + 1);
  }

  toString() {
    const list = (counts) => [...counts].map(([name, count]) => `${name}: ${count}`).join(", ") || "none";
    return `${this.compared} compared; ${this.skips} skipped (${list(this.skipped)}); tolerated (${list(this.tolerated)})`;
  }
}
