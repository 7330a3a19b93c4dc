import { execFileSync } from 'node:child_process';

/** End-to-end tests drive the built command, so every run builds it first. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.mjs', '--prefetch'], { stdio: 'inherit' });
}
