// The chosen files, and their order.

import { button, byId, element, find } from "./dom.js";
import { bytes, dimensions, layerName } from "./text.js";

/** The face that a name such as sky_negx, nx_sky or left stands for, or -1.
 * @param {File} file
 */
function faceOf({ name }) {
  const lower = name.toLowerCase();
  const match = /^.*(?:(?<![a-z])(positive|negative|pos|neg|p|n)_?|([+-])_?)([xyz])[-_. ]/.exec(lower);
  if (match) return 2 * "xyz".indexOf(match[3]) + Number(/^[n-]/.test(match[1] ?? match[2]));
  const words = ["right", "left", "top|up", "bottom|down", "front", "back"];
  return words.findIndex((word) => new RegExp(`(?<![a-z])(${word})[-_. ]`).test(lower));
}

/** Systems hand files over in no reliable order.
 * @param {Iterable<File>} chosen
 */
function ordered(chosen) {
  const files = [...chosen].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  const faces = new Set(files.map(faceOf));
  const cube = files.length === 6 && faces.size === 6 && !faces.has(-1);
  return cube ? files.sort((a, b) => faceOf(a) - faceOf(b)) : files;
}

export class Source {
  /** Replaced on each change, never altered.
   * @type {File[]} */
  files = [];
  #list = byId("files");
  #changed;

  /** @param {() => void} changed */
  constructor(changed) {
    this.#changed = changed;
    const picker = find("picker", HTMLInputElement);
    let adding = false;
    for (const id of ["choose", "add"]) {
      byId(id).addEventListener("click", () => {
        adding = id === "add";
        picker.click();
      });
    }
    picker.addEventListener("change", () => {
      if (picker.files?.length) this.#set([...(adding ? this.files : []), ...ordered(picker.files)]);
      // So that choosing the same file again, after editing it, is a change.
      picker.value = "";
    });
    this.#acceptDrops();
  }

  /** @param {Inspection | null} facts */
  describe(facts) {
    const levels = facts && facts.mip_levels > 1 ? `, ${facts.mip_levels} levels` : "";
    byId("source-facts").textContent = facts ? `${facts.container}, ${dimensions(facts)}${levels}` : "";
    this.#list.querySelectorAll(".place").forEach((place, index) => {
      place.textContent = layerName(index, facts?.shape ?? "array");
    });
  }

  #acceptDrops() {
    const { classList } = document.body;
    document.addEventListener("dragover", (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      classList.add("dropping");
    });
    document.addEventListener("dragleave", () => classList.remove("dropping"));
    document.addEventListener("drop", (event) => {
      classList.remove("dropping");
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      this.#set(ordered(event.dataTransfer.files));
    });
  }

  /** @param {File[]} files */
  #set(files) {
    this.files = files;
    this.#list.replaceChildren(...files.map((file, index) => this.#row(file, index)));
    byId("source-foot").hidden = !files.length;
    this.describe(null);
    this.#changed();
  }

  /**
   * @param {File} file
   * @param {number} index
   */
  #row(file, index) {
    const others = this.files.toSpliced(index, 1);
    /** @type {(sign: string, label: string, files: File[], nextRow: number) => HTMLButtonElement} */
    const action = (sign, label, files, nextRow) => {
      const act = () => {
        this.#set(files);
        // The rows are new, so focus would otherwise fall back to the top of the page.
        const buttons = [...(this.#list.children[nextRow]?.querySelectorAll("button") ?? [])];
        const usable = buttons.filter(({ disabled }) => !disabled);
        (usable.find(({ textContent }) => textContent === sign) ?? usable[0] ?? byId("choose")).focus();
      };
      return button(sign, act, { class: "icon", "aria-label": label });
    };
    /** @type {(sign: string, direction: string, to: number) => HTMLButtonElement} */
    const move = (sign, direction, to) => {
      const node = action(sign, `Move ${file.name} ${direction}`, others.toSpliced(to, 0, file), to);
      node.disabled = to < 0 || to > others.length;
      return node;
    };
    const name = element("span", { class: "name", title: file.name }, file.name);
    const parts = others.length
      ? [element("span", { class: "place" }), name, move("↑", "up", index - 1), move("↓", "down", index + 1)]
      : [name, element("span", { class: "hint" }, bytes(file.size))];
    return element("li", {}, ...parts, action("×", `Remove ${file.name}`, others, Math.min(index, others.length - 1)));
  }
}
