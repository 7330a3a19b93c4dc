// Runs as a wrapped agent: times an empty Node and `agx send` in turn, and prints the samples.
import { execFileSync } from 'node:child_process';
import { AGX, interleave, TEXT, timed } from '../rig.mjs';

const node = (...args) => timed(() => execFileSync(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] }));
console.log(`samples ${JSON.stringify(await interleave(40, node('-e', ''), node(AGX, 'send', 'worker', TEXT)))} end`);
