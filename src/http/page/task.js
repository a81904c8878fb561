import { pause } from "./api.js";

/** Long enough that holding an arrow key on a control sends one request. */
const SETTLE_MILLISECONDS = 80;

/** Work of which only the latest counts: starting again aborts what went before and drops its outcome. */
export class Task {
  #controller = new AbortController();

  cancel() {
    this.#controller.abort();
  }

  /**
   * @template Value
   * @param {(signal: AbortSignal) => Promise<Value>} work
   * @param {(value: Value) => void} done
   * @param {(error: unknown) => void} failed
   */
  start(work, done, failed) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    pause(SETTLE_MILLISECONDS)
      .then(() => {
        signal.throwIfAborted();
        return work(signal);
      })
      .then(
        (value) => signal.aborted || done(value),
        (error) => signal.aborted || failed(error),
      );
  }
}
