import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { AGX, interleave, residentMegabytes, Rig, TEXT, timed } from '../rig.mjs';

/** Not synchronous, because this process is also the agents. */
async function agx(rig, ...args) {
  return (await promisify(execFile)(process.execPath, [AGX, ...args], { env: rig.env, maxBuffer: 1e9 })).stdout;
}

export default async function* scale(small) {
  const large = new Rig();
  small.defer(() => large.close());
  await small.populate(100, 10_000);
  await large.populate(1000, 100_000);
  const rigs = [small, large];
  const ids = await Promise.all(rigs.map(async (rig) => JSON.parse(await agx(rig, 'inbox', '--as', 'agent-7', '--json'))[50].id));
  const lines = { send: () => ['agent-3', TEXT], inbox: () => ['--limit', '20'], read: (id) => [id.slice(0, 8)], receipt: (id) => [id.slice(0, 8)], ps: () => [] };
  for (const [name, args] of Object.entries(lines)) {
    const [baseline, ours] = await interleave(15, ...rigs.map((rig, index) => timed(() => agx(rig, name, '--as', 'agent-7', ...args(ids[index])))));
    yield { what: `\`agx ${name}\`, 1,000 agents and 100,000 messages`, unit: 'ms', ours, against: 'a tenth of both', baseline, atMost: name === 'ps' ? 10 : 1.5 };
  }
  const [less, more] = rigs.map((rig) => residentMegabytes(JSON.parse(rig.agx('hub', 'status', '--json')).pid));
  yield { what: 'Memory of that hub', unit: 'MB', ours: [more], against: 'a tenth of both', baseline: [less] };
  const { bytes, messages } = JSON.parse(await agx(large, 'status', '--json'));
  yield { what: `Stored size of a ${TEXT.length}-byte message`, unit: 'bytes', ours: [bytes / messages] };
}
