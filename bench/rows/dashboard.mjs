import { once } from 'node:events';
import { CHROMIUM, launchBrowser } from '../../test/support/browser.js';
import { interleave, Rig } from '../rig.mjs';

/** Runs in the page: resolves in the first frame after agents and messages are both there. */
const WATCH = `window.painted = new Promise((resolve) => new MutationObserver(() => {
  if (document.querySelector('article') && document.querySelector('.agent')) requestAnimationFrame(() => setTimeout(() => resolve(performance.now())));
}).observe(document, { childList: true, subtree: true }));`;

export default async function* dashboard(small) {
  if (!CHROMIUM) return console.error('skipped: the dashboard needs chromium');
  const large = new Rig();
  small.defer(() => large.close());
  await small.populate(20, 10_000);
  await large.populate(200, 100_000);
  const browser = await launchBrowser(small.env);
  small.defer(() => browser.close());
  const firstPaint = async (rig) => {
    const { url } = JSON.parse((await once(rig.start('web', '--port', '0', '--no-open', '--json').stdout, 'data'))[0]);
    return async () => {
      const page = await browser.newPage();
      await page.addInitScript(WATCH);
      await page.goto(url);
      return page.evaluate('window.painted').finally(() => page.close());
    };
  };
  const [baseline, ours] = await interleave(11, await firstPaint(small), await firstPaint(large));
  yield { what: 'Dashboard, first paint with 200 agents and 100,000 messages', unit: 'ms', ours, against: 'a tenth of both', baseline, atMost: 2 };
}
