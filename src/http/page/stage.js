// Shows levels in a box that scrolls and zooms.

import { element } from "./dom.js";
import { extent } from "./text.js";

/** In CSS pixels; results.css has the same two. */
const PADDING = 16;
const GAP = 4;
const [LEAST_ZOOM, MOST_ZOOM] = [1 / 64, 512];

/** @typedef {import("./pictures.js").Picture} Picture */

/**
 * What a stage asks of its owner, who keeps both stages in step.
 * @typedef {object} StageEvents
 * @property {(zoom: number | null) => void} zoom CSS pixels per texel, or null to fit.
 * @property {(from: Stage) => void} scroll
 * @property {(level: number) => void} open
 */

export class Stage {
  #sheet = element("div", { class: "sheet" });
  #box = element("div", { class: "scroller", tabindex: "0", role: "group" }, this.#sheet);
  #caption = element("p", { class: "caption" });
  node = element("div", { class: "stage" }, this.#box, this.#caption);
  /** @type {Picture[]} */
  #shown = [];
  /** @type {number | null} */
  #zoom = null;
  #scale = 1;
  #remark = "";
  /** The point in the middle of the box, in fractions of the whole, which zooming keeps in place. */
  #centre = { x: 0.5, y: 0.5 };
  /** Where this code last scrolled to, to tell its own scrolling from the user's. */
  #placed = "";
  #events;

  /** @param {StageEvents} events */
  constructor(events) {
    this.#events = events;
    this.#box.ariaLabel = "Preview. Arrow keys pan, plus and minus zoom, 0 fits";
    new ResizeObserver(() => this.#layOut()).observe(this.node);
    this.#box.addEventListener("scroll", () => this.#scrolled());
    this.#box.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey) return;
      if (["+", "=", "-"].includes(event.key)) this.step(event.key === "-" ? -1 : 1);
      if (event.key === "0") events.zoom(null);
    });
    this.#box.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.#ask(this.#scale * 2 ** (-event.deltaY / 200));
    });
    this.#box.addEventListener("pointermove", (event) => {
      if (event.pointerType === "mouse" && event.buttons === 1 && event.target !== this.#box) {
        this.#box.scrollBy(-event.movementX, -event.movementY);
      }
    });
  }

  get isEmpty() {
    return !this.#shown.length;
  }

  /**
   * @param {Picture[]} pictures
   * @param {number | null} level
   */
  show(pictures, level) {
    const nearest = pictures.filter(({ size }, index) => !index || size.level <= (level ?? 0)).slice(-1);
    this.#shown = level === null ? pictures : nearest;
    this.#remark = pictures[0]?.size.level > (level ?? 0) ? " · larger levels are too large to draw here" : "";
    const [first, ...rest] = this.#shown.map(({ size, canvas }) => {
      canvas.role = "img";
      canvas.ariaLabel = canvas.title = `Level ${size.level}, ${extent(size)}`;
      canvas.ondblclick = () => this.#events.open(size.level);
      return canvas;
    });
    this.#sheet.replaceChildren(...(first ? [first] : []), ...(rest.length ? [element("div", {}, ...rest)] : []));
    this.#layOut();
  }

  /** @param {number | null} zoom */
  setZoom(zoom) {
    this.#zoom = zoom;
    if (zoom === null) this.#centre = { x: 0.5, y: 0.5 };
    this.#layOut();
  }

  /** To the next power of two, at which every texel is the same size.
   * @param {1 | -1} direction
   */
  step(direction) {
    const round = direction > 0 ? Math.floor : Math.ceil;
    this.#ask(2 ** (round(Math.log2(this.#scale)) + direction));
  }

  /** @param {Stage} other */
  follow(other) {
    this.#centre = other.#centre;
    this.#place();
  }

  /** @param {number} zoom */
  #ask(zoom) {
    this.#events.zoom(Math.min(MOST_ZOOM, Math.max(LEAST_ZOOM, zoom)));
  }

  #fit() {
    const [first, ...rest] = this.#shown.map(({ size }) => size);
    const room = { width: this.node.clientWidth - 2 * PADDING, height: this.#box.offsetHeight - 2 * PADDING };
    const stacked = rest.reduce((sum, { height }) => sum + height, 0);
    const scale = Math.min(
      (room.width - (rest.length ? GAP : 0)) / (first.width + (rest[0]?.width ?? 0)),
      room.height / first.height,
      // Each level may be rounded up to a whole pixel.
      rest.length ? (room.height - (GAP + 1) * rest.length) / stacked : Infinity,
    );
    return scale >= 2 ? Math.floor(scale) : Math.max(scale, 1 / 1024);
  }

  #layOut() {
    this.#caption.textContent = "";
    if (this.isEmpty) return;
    const scale = (this.#scale = this.#zoom ?? this.#fit());
    for (const { size, canvas } of this.#shown) {
      canvas.style.width = `${Math.max(1, size.width * scale)}px`;
      canvas.style.height = `${Math.max(1, size.height * scale)}px`;
    }
    // Dropping texels to shrink a level would show aliasing that the level does not have.
    this.#sheet.classList.toggle("shrunk", scale * devicePixelRatio < 1);
    const [{ size }, { length }] = [this.#shown[0], this.#shown];
    const what = length > 1 ? `Levels 0 to ${length - 1}` : `Level ${size.level} · ${extent(size)}`;
    this.#caption.textContent = `${what} · ${Math.round(scale * 100)}%${this.#remark}`;
    this.#place();
  }

  #place() {
    const box = this.#box;
    box.scrollLeft = this.#centre.x * box.scrollWidth - box.clientWidth / 2;
    box.scrollTop = this.#centre.y * box.scrollHeight - box.clientHeight / 2;
    this.#placed = `${box.scrollLeft} ${box.scrollTop}`;
  }

  #scrolled() {
    const box = this.#box;
    if (this.#placed === `${box.scrollLeft} ${box.scrollTop}`) return;
    this.#placed = "";
    this.#centre = {
      x: (box.scrollLeft + box.clientWidth / 2) / box.scrollWidth,
      y: (box.scrollTop + box.clientHeight / 2) / box.scrollHeight,
    };
    this.#events.scroll(this);
  }
}
