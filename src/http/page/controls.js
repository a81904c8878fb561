// A control for each option that the server describes, so that a new option needs no change here.

import { byId, element, segment, selectSegment } from "./dom.js";
import { capitalised } from "./text.js";

/** The rest are folded away. */
const MAIN = ["feature_level", "format", "filter", "shape", "color_space", "alpha"];

/** @typedef {{node: HTMLElement, show: (value: string) => void}} Control */

/** @param {Parameter} parameter */
const defaultOf = ({ schema }) => String(schema.default ?? "");

/** @param {string} name */
const titleOf = (name) => capitalised(name.replaceAll("_", " "));

export class Controls {
  #parameters;
  #change;
  /** @type {Map<string, Control>} */
  #controls = new Map();
  #levels = element("div", { class: "segments grid" });
  #levelNotes = element("ul", { id: "level-notes", class: "notes" });
  #formats = element("select", { id: "option-format", "aria-describedby": "format-notes" });
  #formatNotes = element("p", { id: "format-notes", class: "hint" });

  /**
   * @param {Parameter[]} parameters
   * @param {FormatTable} table
   * @param {(changes: Options) => void} change An empty value unsets its option.
   */
  constructor(parameters, table, change) {
    this.#parameters = parameters;
    this.#change = change;
    for (const parameter of parameters) this.#controls.set(parameter.name, this.#control(parameter, table));
    const folded = parameters.map(({ name }) => name).filter((name) => !MAIN.includes(name));
    /** @param {string[]} names */
    const nodes = (names) => names.flatMap((name) => this.#controls.get(name)?.node ?? []);
    byId("main-options").append(...nodes(MAIN));
    byId("more-options").append(...nodes(folded));
  }

  /**
   * @param {Options} options
   * @returns {Options}
   */
  withDefaults(options) {
    return { ...Object.fromEntries(this.#parameters.map((each) => [each.name, defaultOf(each)])), ...options };
  }

  /** Drops what goes without saying. Beside a preset a default stays, because it overrides the preset.
   * @param {Options} options
   * @returns {Options}
   */
  tidy(options) {
    const defaults = this.withDefaults({});
    return Object.fromEntries(
      Object.entries(options).filter(([name, value]) => value && (options.preset || value !== defaults[name])),
    );
  }

  /** @param {Options} options */
  show(options) {
    const values = this.withDefaults(options);
    for (const [name, { node, show }] of this.#controls) {
      show(values[name]);
      node.classList.toggle("set", name in options);
    }
    const count = Object.keys(options).filter((name) => !MAIN.includes(name)).length;
    byId("more-count").textContent = count ? `${count} set` : "";
  }

  /** Marked choices stay enabled: choosing one brings the full explanation, and on_unsupported may rescue it.
   * @param {import("./verdicts.js").Marks} marks
   */
  mark({ levels, formats }) {
    /** @type {Map<string, string[]>} */
    const byReason = new Map();
    for (const input of this.#levels.querySelectorAll("input")) {
      const mark = levels.get(input.value);
      input.classList.toggle("refused", Boolean(mark));
      input.title = mark?.detail ?? "";
      if (!mark) continue;
      // Levels that differ only in their own name share a line.
      const detail = capitalised(mark.detail.replace(new RegExp(`feature level ${input.value}`, "i"), "this level"));
      byReason.set(detail, [...(byReason.get(detail) ?? []), input.value]);
    }
    const notes = [...byReason].map(([detail, names]) => {
      const span = names.length > 2 ? `${names[0]} to ${names.at(-1)}` : names.join(", ");
      return element("li", {}, element("strong", {}, span), " ", detail);
    });
    this.#levelNotes.replaceChildren(...notes);

    for (const option of this.#formats.options) {
      const mark = formats.get(option.value);
      option.text = mark ? `${option.value} ✕ ${mark.brief}` : option.value;
      option.title = mark?.detail ?? "";
      option.classList.toggle("refused", Boolean(mark));
    }
    this.#formatNotes.textContent = formats.size ? "Formats marked ✕ do not pass at this level." : "";
  }

  /**
   * @param {Parameter} parameter
   * @param {FormatTable} table
   * @returns {Control}
   */
  #control(parameter, table) {
    const { name, schema } = parameter;
    if (name === "feature_level") return this.#levelControl(parameter);
    if (name === "format") return this.#formatControl(parameter, table);
    if (schema.type === "boolean") return this.#flagControl(parameter);
    if (schema.enum) {
      return this.#field(parameter, element("select", {}, ...schema.enum.map((value) => new Option(value, value))));
    }
    // Text even for numbers: a number input would hide a typing mistake that the server can explain.
    const inputmode = { integer: "numeric", number: "decimal" }[schema.type] ?? "text";
    const placeholder = defaultOf(parameter) || "none";
    const input = element("input", { inputmode, placeholder, autocapitalize: "off", spellcheck: "false" });
    const control = this.#field(parameter, input);
    if (schema.examples?.length) {
      const examples = schema.examples.map((value) => new Option(value));
      control.node.append(element("datalist", { id: `examples-${name}` }, ...examples));
      input.setAttribute("list", `examples-${name}`);
    }
    return control;
  }

  /**
   * @param {Parameter} parameter
   * @param {HTMLInputElement | HTMLSelectElement} input
   * @returns {Control}
   */
  #field({ name, description }, input) {
    input.id = `option-${name}`;
    input.addEventListener("change", () => this.#change({ [name]: input.value.trim() }));
    const node = element("div", { class: "field" }, element("label", { for: input.id }, titleOf(name)), input);
    if (MAIN.includes(name)) input.title = description;
    else node.append(this.#help(name, description, input));
    return { node, show: (value) => (input.value = value) };
  }

  /**
   * @param {string} name
   * @param {string} description
   * @param {HTMLElement} input
   */
  #help(name, description, input) {
    input.setAttribute("aria-describedby", `help-${name}`);
    return element("p", { id: `help-${name}`, class: "hint" }, description);
  }

  /**
   * @param {Parameter} parameter
   * @returns {Control}
   */
  #flagControl({ name, description }) {
    const input = element("input", { type: "checkbox", id: `option-${name}` });
    input.addEventListener("change", () => this.#change({ [name]: String(input.checked) }));
    const label = element("label", { for: input.id }, titleOf(name));
    const node = element("div", { class: "field" }, label, input, this.#help(name, description, input));
    return { node, show: (value) => (input.checked = value === "true") };
  }

  /**
   * @param {Parameter} parameter
   * @returns {Control}
   */
  #levelControl({ name, schema }) {
    const segments = schema.enum?.map((level) => segment(name, level, () => this.#change({ [name]: level }), level));
    this.#levels.append(...(segments ?? []));
    const attributes = { class: "field wide", "aria-describedby": this.#levelNotes.id };
    const node = element("fieldset", attributes, element("legend", {}, titleOf(name)), this.#levels, this.#levelNotes);
    return { node, show: (value) => selectSegment(this.#levels, value) };
  }

  /**
   * @param {Parameter} parameter
   * @param {FormatTable} table
   */
  #formatControl(parameter, table) {
    /** @type {(label: string, compressed: boolean) => HTMLElement} */
    const group = (label, compressed) => {
      const rows = table.formats.filter((row) => row.block_compressed === compressed);
      return element("optgroup", { label }, ...rows.map(({ name }) => new Option(name, name)));
    };
    this.#formats.append(new Option("auto", "auto"), group("Block-compressed", true), group("Uncompressed", false));
    const control = this.#field(parameter, this.#formats);
    control.node.classList.add("wide");
    control.node.append(this.#formatNotes);
    return control;
  }
}
