// The choice of what to look at: level, channel, layer, slice and exposure.

import { byId, element, find, segment, selectSegment } from "./dom.js";
import { isFloat } from "./pictures.js";
import { extent, isCube, layerName } from "./text.js";

export class Toolbar {
  /** @type {View} */
  view = { level: null, layer: 0, slice: 0, channel: "rgba", exposure: 0 };
  #layer = find("layer", HTMLSelectElement);
  #slice = find("slice", HTMLInputElement);
  #exposure = find("exposure", HTMLInputElement);
  /** What the lists were last built for. Building them again would take the focus away. */
  #built = "";
  #changed;

  /** @param {(levelChanged: boolean) => void} changed */
  constructor(changed) {
    this.#changed = changed;
    const channels = ["rgba", "rgb", "r", "g", "b", "a"];
    byId("channel").append(
      ...channels.map((channel) => segment("channel", channel, () => this.set({ channel }), channel.toUpperCase())),
    );
    for (const input of [this.#layer, this.#slice, this.#exposure]) {
      input.addEventListener("input", () => this.set({ [input.id]: Number(input.value) }));
    }
    const backdrop = find("backdrop", HTMLSelectElement);
    backdrop.addEventListener("change", () => (byId("panes").dataset.backdrop = backdrop.value));
  }

  /** @param {Partial<View>} changes */
  set(changes) {
    const before = this.view.level;
    const view = (this.view = { ...this.view, ...changes });
    selectSegment(byId("channel"), view.channel);
    selectSegment(byId("levels"), String(view.level));
    this.#layer.value = String(view.layer);
    this.#slice.value = byId("slice-value").textContent = String(view.slice);
    byId("exposure-value").textContent = `${view.exposure > 0 ? "+" : ""}${view.exposure} EV`;
    this.#changed(view.level !== before);
  }

  /** Offers whatever either chain has.
   * @param {Chain[]} chains
   */
  offer(chains) {
    if (!chains.length) return;
    const [{ levels }] = chains.toSorted((a, b) => b.levels.length - a.levels.length);
    const [{ layers, shape }] = chains.map(({ facts }) => facts).sort((a, b) => b.layers - a.layers);
    const depth = Math.max(...chains.map(({ facts }) => facts.depth));
    const built = JSON.stringify([levels.map(extent), layers, shape]);
    if (built !== this.#built) {
      this.#built = built;
      this.#listLevels(levels);
      const names = Array.from({ length: layers }, (_, layer) => new Option(layerName(layer, shape), String(layer)));
      this.#layer.replaceChildren(...names);
    }
    byId("layer-name").textContent = isCube(shape) ? "Face" : "Layer";
    this.#slice.max = String(depth - 1);
    byId("layer-tool").hidden = layers < 2;
    byId("slice-tool").hidden = depth < 2;
    byId("exposure-tool").hidden = !chains.some(isFloat);
    const { level, layer, slice } = this.view;
    this.set({
      level: level !== null && level < levels.length ? level : null,
      layer: Math.min(layer, layers - 1),
      slice: Math.min(slice, depth - 1),
    });
  }

  /** @param {Subresource[]} levels */
  #listLevels(levels) {
    /** @type {(level: number | null, name: string, note: string) => HTMLElement} */
    const choice = (level, name, note) =>
      segment("level", String(level), () => this.set({ level }), name, " ", element("small", {}, note));
    byId("levels").replaceChildren(
      choice(null, "Chain", "all levels"),
      ...levels.map((size) => choice(size.level, String(size.level), extent(size))),
    );
  }
}
