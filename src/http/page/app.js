// Joins the parts: files and options in, one or two panes out.

import * as api from "./api.js";
import { Controls } from "./controls.js";
import { byId, find, segment, selectSegment } from "./dom.js";
import { askForKey } from "./key.js";
import { watchLoad } from "./load.js";
import { Pane } from "./pane.js";
import { Source } from "./source.js";
import { Task } from "./task.js";
import { reason } from "./text.js";
import { Toolbar } from "./toolbar.js";
import { Verdicts } from "./verdicts.js";

/**
 * @param {Parameter[]} parameters
 * @param {FormatTable} table
 */
function run(parameters, table) {
  const compare = find("compare", HTMLInputElement);
  const verdicts = new Verdicts(table);
  const marking = new Task();
  const source = new Source(refresh);
  const controls = new Controls(parameters, table, (changes) => change(editing, changes));
  const toolbar = new Toolbar((levelChanged) => {
    if (levelChanged) zoom(null);
    for (const pane of panes) pane.look(toolbar.view);
  });
  const panes = [newPane("A"), newPane("B")];
  let editing = panes[0];

  /** @param {string} name */
  function newPane(name) {
    /** @type {Pane} */
    const pane = new Pane(
      name,
      {
        fix: (changes) => change(pane, changes),
        settled: () => toolbar.offer(panes.flatMap(({ chain }) => chain ?? [])),
      },
      {
        zoom,
        scroll: (from) => panes.forEach(({ stage }) => stage === from || stage.follow(from)),
        open: (level) => toolbar.set({ level: toolbar.view.level === null ? level : null }),
      },
    );
    byId("panes").append(pane.node);
    byId("editing").append(segment("editing", name, () => change(pane, {}), `Edit ${name}`));
    return pane;
  }

  /** @param {number | null} scale */
  function zoom(scale) {
    for (const { stage } of panes) stage.setZoom(scale);
  }

  /**
   * @param {Pane} pane
   * @param {Options} changes
   */
  function change(pane, changes) {
    pane.options = controls.tidy({ ...pane.options, ...changes });
    editing = pane;
    refresh();
  }

  function refresh() {
    const { files } = source;
    byId("welcome").hidden = files.length > 0;
    byId("results").hidden = !files.length;
    byId("editing").hidden = !compare.checked;
    byId("panes").classList.toggle("two", compare.checked);
    selectSegment(byId("editing"), editing.name);
    controls.show(editing.options);
    for (const pane of panes) {
      pane.node.classList.toggle("editing", pane === editing);
      pane.update(compare.checked || pane === panes[0] ? files : [], compare.checked ? `-${pane.name}` : "");
    }
    mark(files, editing.options);
  }

  /**
   * @param {File[]} files
   * @param {Options} options
   */
  function mark(files, options) {
    marking.start(
      async (signal) => {
        const facts = await verdicts.inspect(files, options, signal);
        if (!signal.aborted) source.describe(facts);
        return verdicts.marks(facts, controls.withDefaults(options), signal);
      },
      (marks) => controls.mark(marks),
      // No marks are better than old ones, and the conversion reports the fault.
      () => controls.mark({ levels: new Map(), formats: new Map() }),
    );
  }

  compare.addEventListener("change", () => {
    const [a, b] = panes;
    if (compare.checked && !Object.keys(b.options).length) b.options = a.options;
    change(compare.checked ? b : a, {});
  });
  byId("reset").addEventListener("click", () => {
    editing.options = {};
    refresh();
  });
  const leadingStage = () => panes.find(({ stage }) => !stage.isEmpty)?.stage;
  byId("zoom-in").addEventListener("click", () => leadingStage()?.step(1));
  byId("zoom-out").addEventListener("click", () => leadingStage()?.step(-1));
  byId("zoom-actual").addEventListener("click", () => zoom(1));
  byId("zoom-fit").addEventListener("click", () => zoom(null));

  toolbar.set({});
  refresh();
  byId("workspace").hidden = false;
}

try {
  const setup = await api.setup();
  if (setup.needs_key) await askForKey();
  run(setup.options, await api.formats());
  void watchLoad();
} catch (error) {
  console.error(error);
  byId("failure").textContent = `The page could not start. ${reason(api.problemOf(error))} Reload to try again.`;
  byId("failure").hidden = false;
}
