// Fetches a chain's preview and cuts it into levels, so that stepping through them sends nothing.

import { preview } from "./api.js";

/** What browsers can be relied on to hold in a canvas. */
const MOST_TEXELS = 8192 * 8192;

/** @param {Chain} chain */
export const isFloat = (chain) => /FLOAT|SHAREDEXP|BC6H/.test(chain.facts.format);

/** The preview request for a view, which may have been chosen for the other pane's larger texture.
 * @param {Chain} chain
 * @param {View} view
 * @returns {Options}
 */
export function previewOptions(chain, view) {
  const { levels, facts } = chain;
  const largestDrawable = levels.findIndex(({ width, height }) => width * height <= MOST_TEXELS);
  // A texture too large to draw whole is drawn a level at a time.
  const level = largestDrawable && Math.min(Math.max(view.level ?? 0, largestDrawable), levels.length - 1);
  return {
    ...(level ? { level: String(level) } : {}),
    layer: String(Math.min(view.layer, facts.layers - 1)),
    slice: String(Math.min(view.slice >> level, levels[level].depth - 1)),
    channel: view.channel,
    exposure: String(isFloat(chain) ? view.exposure : 0),
  };
}

/** @typedef {{size: Subresource, canvas: HTMLCanvasElement}} Picture */

/**
 * @param {Chain} chain
 * @param {Options} options
 * @param {AbortSignal} signal
 * @returns {Promise<Picture[]>}
 */
export async function fetchPictures(chain, options, signal) {
  const sheet = await createImageBitmap(await preview(chain.dds, options, signal), { colorSpaceConversion: "none" });
  let [x, y] = [0, 0];
  const pictures = (options.level ? [chain.levels[Number(options.level)]] : chain.levels).map((size) => {
    const { width, height } = size;
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    canvas.getContext("2d")?.drawImage(sheet, x, y, width, height, 0, 0, width, height);
    // The server stacks the smaller levels downwards at the right of the first.
    [x, y] = x ? [x, y + height] : [width, 0];
    return { size, canvas };
  });
  sheet.close();
  return pictures;
}
