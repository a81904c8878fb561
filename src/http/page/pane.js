// One set of options and what comes of it.

import { convert, problemOf, withQuery } from "./api.js";
import { curlLine, outputName } from "./curl.js";
import { button, element } from "./dom.js";
import { fetchPictures, previewOptions } from "./pictures.js";
import { refusal, report, summary } from "./report.js";
import { Stage } from "./stage.js";
import { Task } from "./task.js";
import { reason } from "./text.js";

/**
 * @typedef {object} PaneEvents
 * @property {(changes: Options) => void} fix
 * @property {() => void} settled The chain has changed or gone.
 */

export class Pane {
  /** @type {Options} */
  options = {};
  /** The last good result, which stays in sight while the next is made.
   * @type {Chain | null} */
  chain = null;
  /** @type {File[]} */
  #files = [];
  #query = "";
  #output = "";
  #downloadUrl = "";
  /** @type {import("./pictures.js").Picture[]} */
  #pictures = [];
  /** The preview request that was last made for the chain. */
  #requested = "";
  /** @type {number | null} */
  #level = null;
  #converting = new Task();
  #drawing = new Task();
  #events;

  #title = element("p", { class: "chips" });
  #status = element("p", { class: "unseen", role: "status" });
  #download = button("Download DDS", () => this.#save(), { class: "primary" });
  #notice = element("div", { class: "notice" });
  #report = element("div", { class: "report" });
  #curl = element("code");
  #copy = button("Copy", () => this.#copyCurl(), { class: "quiet", "aria-live": "polite" });

  /**
   * @param {string} name
   * @param {PaneEvents} events
   * @param {import("./stage.js").StageEvents} stageEvents
   */
  constructor(name, events, stageEvents) {
    this.name = name;
    this.#events = events;
    this.stage = new Stage(stageEvents);
    this.stage.node.append(this.#notice);
    this.node = element(
      "article",
      { class: "pane", "aria-label": `Result ${name}`, tabindex: "-1" },
      element("header", {}, element("h2", { class: "badge" }, name), this.#title, this.#status, this.#download),
      this.stage.node,
      this.#report,
      element("div", { class: "curl", role: "group", "aria-label": "As a curl command" }, this.#curl, this.#copy),
    );
  }

  /** Converts, unless these very files and options have been asked for already.
   * @param {File[]} files None, to put the pane away.
   * @param {string} suffix Keeps the two panes' downloads apart.
   */
  update(files, suffix) {
    this.node.hidden = !files.length;
    const chips = Object.entries(this.options).map(([name, value]) => `${name}=${value}`);
    const query = withQuery("", this.options);
    const same = files === this.#files && query === this.#query;
    [this.#files, this.#query] = [files, query];
    this.#title.replaceChildren(...(query ? chips.map((chip) => element("code", {}, chip)) : ["Default settings"]));
    if (!files.length) {
      this.#converting.cancel();
      this.#settle(null);
      return;
    }
    this.#output = outputName(files, suffix);
    this.#curl.textContent = curlLine(files, this.options, this.#output);
    if (!same) this.#convert();
  }

  /** @param {View} view */
  look(view) {
    const { chain } = this;
    if (!chain) return;
    if (view.level !== this.#level) this.stage.show(this.#pictures, (this.#level = view.level));
    const options = previewOptions(chain, view);
    if (JSON.stringify(options) === this.#requested) return;
    this.#requested = JSON.stringify(options);
    this.stage.node.ariaBusy = "true";
    this.#drawing.start(
      (signal) => fetchPictures(chain, options, signal),
      (pictures) => this.#draw(pictures),
      (error) => {
        const why = error instanceof DOMException ? "The browser cannot draw it." : reason(problemOf(error));
        const retry = button("Try again", () => this.look(view));
        this.#requested = "";
        this.#draw([], element("div", { role: "alert" }, element("p", {}, `No preview. ${why}`), retry));
      },
    );
  }

  #convert() {
    const [files, options] = [this.#files, this.options];
    this.node.ariaBusy = "true";
    this.#download.disabled = true;
    this.#converting.start(
      (signal) => convert(files, options, signal),
      (chain) => this.#settle(chain),
      (error) => {
        this.#settle(null);
        // These buttons go when the answer comes, so focus must move first.
        const fix = (/** @type {Options} */ changes) => {
          this.node.focus({ preventScroll: true });
          this.#events.fix(changes);
        };
        const retry = () => {
          this.node.focus({ preventScroll: true });
          this.#convert();
        };
        this.#draw([], refusal(problemOf(error), fix, retry));
      },
    );
  }

  /** @param {Chain | null} chain */
  #settle(chain) {
    this.chain = chain;
    this.#drawing.cancel();
    this.#requested = "";
    URL.revokeObjectURL(this.#downloadUrl);
    this.#downloadUrl = chain ? URL.createObjectURL(chain.dds) : "";
    this.#download.disabled = !chain;
    this.#report.replaceChildren(...(chain ? report(chain) : []));
    this.#status.textContent = chain ? `Ready: ${summary(chain)}` : "";
    this.#draw(chain ? this.#pictures : []);
    this.node.ariaBusy = "false";
    this.#events.settled();
  }

  /**
   * @param {import("./pictures.js").Picture[]} pictures
   * @param {Node[]} notice
   */
  #draw(pictures, ...notice) {
    this.#pictures = pictures;
    this.#notice.replaceChildren(...notice);
    this.stage.show(pictures, this.#level);
    this.stage.node.ariaBusy = "false";
  }

  #save() {
    element("a", { href: this.#downloadUrl, download: this.#output }).click();
  }

  async #copyCurl() {
    try {
      await navigator.clipboard.writeText(this.#curl.textContent);
      this.#copy.textContent = "Copied";
    } catch {
      // Plain HTTP beyond loopback has no clipboard.
      getSelection()?.selectAllChildren(this.#curl);
      this.#copy.textContent = "Selected";
    }
    setTimeout(() => (this.#copy.textContent = "Copy"), 1500);
  }
}
