// npm run bench [-- row…]: measures each row beside its baseline, interleaved, and prints a Markdown table.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { quantile, Rig } from './rig.mjs';

const available = readdirSync(join(import.meta.dirname, 'rows')).map((file) => file.replace('.mjs', ''));
const wanted = process.argv.slice(2);
if (wanted.some((row) => !available.includes(row))) throw new Error(`choose from: ${available.join(', ')}`);

const figure = (value) => (value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(3));

function summary(samples, unit) {
  const spread = samples.length > 1 ? ` (${figure(quantile(samples, 0.25))}–${figure(quantile(samples, 0.75))})` : '';
  return `${figure(quantile(samples, 0.5))} ${unit}${spread}`;
}

/** With no baseline, the target is for the figure itself. */
function report({ what, unit, ours, baseline, against = '', atMost, atLeast }) {
  const ratio = quantile(ours, 0.5) / (baseline ? quantile(baseline, 0.5) : 1);
  const met = atMost ? ratio <= atMost : ratio >= atLeast;
  const target = (atMost ?? atLeast) ? `${atMost ? `≤ ${atMost}` : `≥ ${atLeast}`}${baseline ? '' : ` ${unit}`}${met ? '' : ' **missed**'}` : '';
  console.log(`| ${what} | ${summary(ours, unit)} | ${against} | ${baseline ? summary(baseline, unit) : ''} | ${baseline ? ratio.toFixed(2) : ''} | ${target} |`);
}

console.log(`Node ${process.version}, ${process.platform}, ${cpus().length} × ${cpus()[0].model}. Medians, with the quartiles.\n`);
console.log('| What | agx | Baseline | | Ratio | Target |\n|---|---|---|---|---|---|');
for (const row of wanted.length > 0 ? wanted : available) {
  const rig = new Rig();
  try {
    for await (const result of (await import(`./rows/${row}.mjs`)).default(rig)) report(result);
  } finally {
    await rig.close();
  }
}
