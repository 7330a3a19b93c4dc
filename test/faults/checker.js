/**
 * What is wrong with a history. `accepted` has each `{from, to, n}` whose send returned, and
 * `delivered` each `{from, to, n, redelivered}` that a program got, in each recipient's order.
 */
export function violations({ accepted, delivered }) {
  const key = ({ from, to, n }) => `${from}→${to} #${n}`;
  const [promised, seen, highest, found] = [new Set(accepted.map(key)), new Set(), new Map(), []];
  for (const delivery of delivered) {
    const [id, pair] = [key(delivery), `${delivery.from}→${delivery.to}`];
    if (seen.has(id) && !delivery.redelivered) found.push(`repeated without the flag: ${id}`);
    // A send that was killed before it returned promised nothing, not even its place.
    if (!seen.has(id) && promised.has(id)) {
      if (delivery.n < highest.get(pair)) found.push(`out of order: ${id}`);
      highest.set(pair, Math.max(delivery.n, highest.get(pair) ?? 0));
    }
    seen.add(id);
  }
  return [...found, ...[...promised].filter((id) => !seen.has(id)).map((id) => `lost: ${id}`)];
}
