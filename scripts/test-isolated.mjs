// Runs one vitest project in a network namespace of its own. Where there can be none, its tests skip, or under CI fail.
import { spawnSync } from 'node:child_process';
import build from '../test/support/build.js';
import { installClis } from '../test/support/install-clis.js';
import { canIsolate, runIsolated } from '../test/support/isolation.js';

const [project, ...rest] = process.argv.slice(2);
const vitest = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run', '--project', project, `--maxWorkers=${project === 'faults' ? 1 : 2}`, ...rest];
if (!canIsolate()) process.exit(spawnSync(vitest[0], vitest.slice(1), { stdio: 'inherit' }).status ?? 1);
// All that needs the network comes first.
build();
if (project === 'agents') installClis();
process.exit(runIsolated(vitest).status ?? 1);
