// A program asks whether it may report its state, and takes silence for a no once the terminal has answered
// its next query. The screen model parses too late to get in ahead of that, so the bytes themselves are searched.
import { OSC_STATUS } from '../gate/screen.js';

const QUERY = Buffer.from(`\x1b]${OSC_STATUS};?`);
export const STATUS_SUPPORTED = `${QUERY.toString()}\x1b\\`;
const OVERLAP = QUERY.length - 1;

/** Returns a test of whether the next piece of output holds the query, or ends one that was cut. */
export function statusQueryFinder(): (data: Buffer) => boolean {
  let tail: Buffer = Buffer.alloc(0);
  return (data) => {
    const seam = Buffer.concat([tail, data.subarray(0, OVERLAP)]);
    tail = (data.length < OVERLAP ? seam : data).subarray(-OVERLAP);
    return seam.includes(QUERY) || data.includes(QUERY);
  };
}
