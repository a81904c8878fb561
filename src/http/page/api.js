// Requests to the server that served the page.

import { askForKey, credentials } from "./key.js";

/** Tells the server that a write is not another site's, even behind a proxy that changes the host. */
const OWN_PAGE = { "Mipforge-Page": "1" };
const MOST_RETRIES = 3;

class Refusal extends Error {
  /** @param {Problem} problem */
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

/**
 * @param {unknown} error
 * @returns {Problem}
 */
export function problemOf(error) {
  if (error instanceof Refusal) return error.problem;
  const cause = error instanceof Error ? error.message : String(error);
  // A browser reports all three alike, since the server hangs up on an upload that it will not take.
  const causes = "the server may be down, or the file too large for it or changed since it was chosen";
  return { code: "no_reply", detail: `the request did not finish (${cause}); ${causes}` };
}

/** @param {number} milliseconds */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Asks for the key and waits out a full queue; any other refusal is thrown.
 * @param {string} url
 * @param {RequestInit} init
 */
async function request(url, init) {
  for (let retries = 0; ; ) {
    const headers = credentials();
    const reply = await fetch(url, { ...init, headers: { ...OWN_PAGE, ...init.headers, ...headers } });
    if (reply.ok) return reply;
    if (reply.status === 401) {
      if (headers.Authorization === credentials().Authorization) await askForKey();
    } else if (reply.status === 429 && retries++ < MOST_RETRIES) {
      await pause(1000 * (Number(reply.headers.get("retry-after")) || 1));
    } else if (reply.headers.get("content-type") === "application/problem+json") {
      throw new Refusal(await reply.json());
    } else {
      throw new Refusal({ code: "no_reply", detail: `a proxy or the server answered with status ${reply.status}` });
    }
  }
}

/**
 * @param {string} path
 * @param {Options} options
 */
export function withQuery(path, options) {
  const query = String(new URLSearchParams(options));
  return query ? `${path}?${query}` : path;
}

/** The server would order six faces by their names. One goes without its own, so that the order shown here holds.
 * @param {(Blob & {name?: string})[]} files
 * @param {number} index
 */
export const nameToSend = (files, index) => (files.length === 6 && index === 5 ? "last" : files[index].name);

/**
 * @param {string} path
 * @param {Blob[]} files
 * @param {Options} options
 * @param {AbortSignal} signal
 */
function upload(path, files, options, signal) {
  const form = new FormData();
  for (const [index, file] of files.entries()) form.append("file", file, nameToSend(files, index));
  return request(withQuery(path, options), { method: "POST", body: files.length > 1 ? form : files[0], signal });
}

/** @returns {Promise<{needs_key: boolean, options: Parameter[]}>} */
export const setup = async () => (await request("/page/setup.json", {})).json();

/** @returns {Promise<FormatTable>} */
export const formats = async () => (await request("/v1/formats", {})).json();

/** @returns {Promise<Stats>} */
export const stats = async () => (await request("/v1/stats", {})).json();

/**
 * @param {string} question As JSON.
 * @param {AbortSignal} signal
 * @returns {Promise<{problems: Problem[]}>}
 */
export async function check(question, signal) {
  const headers = { "Content-Type": "application/json" };
  return (await request("/v1/check", { method: "POST", body: question, headers, signal })).json();
}

/**
 * @param {Blob[]} files
 * @param {Options} options
 * @param {AbortSignal} signal
 * @returns {Promise<Inspection>}
 */
export async function inspect(files, options, signal) {
  return (await upload("/v1/inspect", files, options, signal)).json();
}

/**
 * @param {File[]} files
 * @param {Options} options
 * @param {AbortSignal} signal
 * @returns {Promise<Chain>}
 */
export async function convert(files, options, signal) {
  const start = performance.now();
  const reply = await upload("/v1/mips", files, options, signal);
  const dds = await reply.blob();
  const milliseconds = performance.now() - start;
  // The source is asked rather than the result, which may be past the server's upload limit.
  const facts = outcomeOf(await inspect(files, options, signal), options);
  const levels = facts.subresources.filter(({ layer }) => layer === 0);
  return { dds, headers: reply.headers, facts, levels, milliseconds };
}

/** Describes the planned output as a file; where there is no plan, the source stands in.
 * @param {Inspection} source
 * @param {Options} options
 * @returns {Inspection}
 */
export function outcomeOf(source, options) {
  const planned = { ...source, ...source.output };
  const layers = new Set(planned.subresources.map(({ layer }) => layer)).size;
  return { ...planned, layers, shape: options.shape && options.shape !== "auto" ? options.shape : source.shape };
}

/**
 * @param {Blob} dds
 * @param {Options} options
 * @param {AbortSignal} signal
 */
export async function preview(dds, options, signal) {
  return (await upload("/v1/preview", [dds], options, signal)).blob();
}
