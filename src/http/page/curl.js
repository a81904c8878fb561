// The page's request as a line for a POSIX shell.

import { nameToSend, withQuery } from "./api.js";
import { hasKey } from "./key.js";

/** @param {string} word */
const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** To curl, a lone dash is standard input.
 * @param {File} file
 */
const path = ({ name }) => (name === "-" ? "./-" : name);

/** Inside -F, curl gives commas, semicolons and spaces meanings of its own.
 * @param {string} name
 */
const formQuoted = (name) => (/^[\w./-]+$/.test(name) ? name : `"${name.replace(/["\\]/g, "\\$&")}"`);

/** Never the name of a source, which curl would overwrite.
 * @param {File[]} files
 * @param {string} suffix
 */
export function outputName(files, suffix) {
  let stem = (files[0].name.replace(/\.[^.]*$/, "") || "texture") + suffix;
  while (files.some(({ name }) => name.toLowerCase() === `${stem}.dds`.toLowerCase())) stem += "-mips";
  return `${stem}.dds`;
}

/**
 * @param {File[]} files
 * @param {Options} options
 * @param {string} output
 */
export function curlLine(files, options, output) {
  const parts = files.flatMap((file, index) => {
    const name = nameToSend(files, index);
    return ["-F", `file=@${formQuoted(path(file))}${name === file.name ? "" : `;filename=${name}`}`];
  });
  const body = files.length > 1 ? parts : ["--data-binary", `@${path(files[0])}`];
  const words = [...body, location.origin + withQuery("/v1/mips", options), "-o", output];
  const key = hasKey() ? ['-H "Authorization: Bearer $MIPFORGE_API_KEY"'] : [];
  return ["curl -fsS", ...key, ...words.map(quoted)].join(" ");
}
