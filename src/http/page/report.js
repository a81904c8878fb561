// What is said about a conversion: its figures, timings and warnings, or why it was refused.

import { button, element } from "./dom.js";
import { bytes, capitalised, dimensions, duration, extent, reason } from "./text.js";

/** Refusals that the same request may get past later. */
const PASSING = ["no_reply", "overloaded", "unavailable", "timed_out", "request_timeout"];

/** @param {Subresource[]} subresources */
const total = (subresources) => subresources.reduce((sum, each) => sum + each.bytes, 0);

/** @param {Chain} chain */
function figures({ dds, facts, headers, levels }) {
  const rows = [
    ["Format", facts.format],
    ["Size", dimensions(facts)],
    ["Levels", String(levels.length)],
    ["File", bytes(dds.size)],
    ["Mip overhead", `+${((100 * total(levels.slice(1))) / levels[0].bytes).toFixed(1)}%`],
    ["Read as", `${headers.get("mipforge-color-space")}, ${headers.get("mipforge-alpha")}`],
  ];
  const pairs = rows.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  return element("dl", { class: "figures" }, ...pairs);
}

/** @param {Chain} chain */
function timings({ headers, milliseconds }) {
  const stages = [...(headers.get("server-timing") ?? "").matchAll(/(\w+);dur=([\d.]+)/g)];
  const [bar, legend] = [element("div", { class: "bar" }), element("ul", { "aria-label": "Timings" })];
  for (const [, stage, time] of stages) {
    // Factors that add up to less than 1 would not fill the bar.
    bar.appendChild(element("span")).style.flexGrow = String(1000 * Number(time));
    legend.append(element("li", {}, `${stage} `, element("b", {}, duration(Number(time)))));
  }
  const backend = headers.get("mipforge-backend")?.toUpperCase();
  const whole = element("li", { class: "whole" }, `${backend}, round trip `, element("b", {}, duration(milliseconds)));
  legend.append(whole);
  return element("div", { class: "timings" }, bar, legend);
}

/** @param {Chain} chain */
function warnings({ headers }) {
  const details = [...(headers.get("mipforge-warning-detail") ?? "").matchAll(/(\w+); detail="([^"]*)"/g)];
  // The server sends every code, but only the first few details.
  const bare = (headers.get("mipforge-warnings")?.match(/\w+/g) ?? [])
    .filter((code) => !details.some((match) => match[1] === code))
    .map((code) => ["", code, ""]);
  const items = [...details, ...bare].map(([, code, detail]) =>
    element("li", {}, element("code", {}, code), " ", capitalised(detail)),
  );
  return items.length ? [element("ul", { class: "warnings", "aria-label": "Warnings" }, ...items)] : [];
}

/** @param {Chain} chain */
export const report = (chain) => [...warnings(chain), figures(chain), timings(chain)];

/** @param {Chain} chain */
export const summary = ({ facts, dds }) => `${facts.format}, ${extent(facts)}, ${bytes(dds.size)}`;

/**
 * @param {Problem} problem
 * @param {(changes: Options) => void} fix
 * @param {() => void} retry
 */
export function refusal(problem, fix, retry) {
  const fixes = (problem.would_pass ?? []).map((query) => {
    const changes = Object.fromEntries(new URLSearchParams(query));
    return button(query.replaceAll("&", " and "), () => fix(changes), { class: "fix" });
  });
  const passing = PASSING.includes(problem.code);
  return element(
    "div",
    { class: "refusal", role: "alert" },
    element("h3", {}, passing ? "That did not go through " : "Refused ", element("code", {}, problem.code)),
    element("p", {}, reason(problem)),
    ...(fixes.length ? [element("p", { class: "hint" }, "It would pass with any of these:")] : []),
    element("div", { class: "fixes" }, ...fixes, ...(passing ? [button("Try again", retry)] : [])),
  );
}
