const SAMPLES = 8;
/** Fewer samples than this may all be outliers. */
const ENOUGH = 3;
/** After this long without a sample, the old ones say nothing. */
const FORGET_AFTER = 10_000;

/** How long one method's calls keep a resource: the median of the last few, which an outlier does not move. */
export class ServiceTime {
  #samples: { duration: number; at: number }[] = [];
  #median = 0;

  add(duration: number, time: number): void {
    const kept = this.#isForgotten(time) ? [] : this.#samples.slice(0, SAMPLES - 1);
    const samples = this.#samples = [{ duration, at: time }, ...kept];
    const sorted = samples.map(({ duration }) => duration).sort((a, b) => a - b);
    this.#median = samples.length < ENOUGH ? 0 : sorted[(sorted.length - 1) >> 1];
  }

  /** Zero while too little is known. */
  typical(time: number): number {
    return this.#isForgotten(time) ? 0 : this.#median;
  }

  /** The same, but zero unless most of the samples were taken since `time`. */
  typicalSince(time: number): number {
    const samples = this.#samples;
    return samples.length >= ENOUGH && samples[samples.length >> 1].at >= time ? this.#median : 0;
  }

  #isForgotten(time: number): boolean {
    return this.#samples.length === 0 || time - this.#samples[0].at > FORGET_AFTER;
  }
}
