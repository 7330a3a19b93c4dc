// surface.txt lists all that programs may rely on. A line is never removed; `AGX_RECORD=1 npm test` adds new ones.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect } from 'vitest';
import { commandTree } from '../../src/cli/reference.ts';
import { webRoutes } from '../../src/web/server.ts';
import { freePort } from '../support/nats.js';
import { startBridge, startServer, startService } from '../support/service.js';
import { ROOT, test } from '../support/world.js';

const FILE = join(import.meta.dirname, 'surface.txt');

function exported() {
  const entries = Object.entries(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports).filter(([, { types }]) => types);
  const program = ts.createProgram(entries.map(([, { types }]) => join(ROOT, types)), { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const partsOf = (type) => (type.isUnion() ? type.types.map((each) => checker.typeToString(each)) : type.getProperties().map(({ name }) => name.replace(/^__(@\w+).*/, '$1')));
  return entries.flatMap(([path, { types }]) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(join(ROOT, types)))).flatMap((symbol) => {
    const name = `export agx-bus${path.slice(1)} ${symbol.name}`;
    return [name, ...partsOf(checker.getDeclaredTypeOfSymbol(symbol)).filter((part) => !/^(stack|cause)$/.test(part)).map((part) => `${name}.${part}`)];
  }));
}

function commands(command, path) {
  const own = [...command.aliases().map((alias) => `alias ${alias}`), ...command.registeredArguments.map((argument, at) => `argument ${at + 1}${argument.variadic ? '...' : ''}`), ...command.options.map(({ flags }) => flags.replace(/<.*>/, '<>').replace(/\[.*\]/, '[]'))];
  const children = command.createHelp().visibleCommands(command).filter((child) => command.commands.includes(child));
  return [`command ${path}`, ...own.filter((entry) => path === 'agx' || !/^--(as|hub|json)\b/.test(entry)).map((entry) => `command ${path}: ${entry}`), ...children.flatMap((child) => commands(child, `${path} ${child.name()}`))];
}

function fields(value, path) {
  if (Array.isArray(value)) return value.slice(0, 1).flatMap((item) => fields(item, `${path}[]`));
  return value && typeof value === 'object' ? Object.entries(value).flatMap(([key, inner]) => [`${path}.${key}`, ...fields(inner, `${path}.${key}`)]) : [];
}

async function outputs(world) {
  const [local, member, lines] = [world.machine(), world.machine(), []];
  const run = async (machine, label, ...args) => {
    const value = await machine.json(...label.split(' '), ...args);
    lines.push(...fields(value, `json ${label}: `));
    return value;
  };
  const json = (...args) => run(local, ...args);
  await json('hub start', '--listen', `127.0.0.1:${await freePort()}`);
  await run(member, 'join', (await json('invite')).code, '--machine', 'member');
  await json('run', '-n', 'echo', '--tag', 'dev', '--no-bootstrap', '-p', 'hello', 'agx', 'demo-agent');
  const { id } = await json('ask', 'echo', 'x');
  const service = await startService(world);
  const bridge = await startBridge(local, ['--webhook', service.url]);
  for (const args of [
    ['send', 'api', 'x', '--confirm'], ['send --wait 30', 'echo', 'x'], ['send @dev', 'x'], ['ask @dev', 'x'], ['reply', id, 'x'], ['broadcast', 'x'], ['emit', 'api', 'status'], ['inbox'], ['read', id], ['thread', id], ['receipt', id], ['log'],
    ['gather', 'echo'], ['recv --count'], ['delete', id], ['ps'], ['ping', 'echo'], ['resume', 'echo'], ['whoami'], ['status'], ['doctor'], ['doctor echo'], ['logs', 'echo'], ['kill', 'echo'], ['wait --exit', 'echo'],
    ['register', 'box'], ['deregister', 'box'], ['secret', 'api'], ['timer', '1h'], ['timer --list'], ['machines'], ['trust', 'member'], ['hub status'], ['hub service'],
  ]) await json(...args);
  await json('timer --cancel', (await local.json('timer', '--list'))[0].id);
  lines.push(...fields(service.calls[0].body, 'webhook: '), ...fields(JSON.parse(bridge.stdout), 'json bridge: '), ...fields(JSON.parse((await startServer(local, ['web', '--port', '0', '--no-open'])).stdout), 'json web: '));
  for (const [path, methods] of Object.entries((await bridge.call('/openapi.json')).body.paths)) {
    for (const [method, { requestBody, responses, parameters }] of Object.entries(methods)) {
      const names = (part) => Object.keys(part?.content['application/json']?.schema.properties ?? {});
      lines.push(...['', ...[...names(requestBody), ...parameters.map(({ name }) => name)].map((name) => ` takes ${name}`), ...names(responses[200]).map((name) => ` gives ${name}`)].map((detail) => `route bridge ${method} ${path}${detail}`));
    }
  }
  const backup = (await json('hub backup', world.path('backup'))).file;
  await run(world.machine(), 'hub restore', backup);
  await json('hub stop');
  await run(member, 'outbox --cancel', (await member.json('send', 'w', 'x').then(() => run(member, 'outbox')))[0].id);
  await run(member, 'leave');
  await json('revoke', 'member');
  return lines;
}

test('nothing that was public has gone, and nothing has become public unnoticed', async ({ world }) => {
  const routes = webRoutes().map(({ method, path }) => `route web ${method} /api${path}`);
  const current = new Set([...exported(), ...commands(commandTree(), 'agx'), ...routes, ...(await outputs(world))]);
  const promised = new Set(readFileSync(FILE, 'utf8').split('\n').filter(Boolean));
  if (process.env.AGX_RECORD) writeFileSync(FILE, `${[...new Set([...promised, ...current])].sort().join('\n')}\n`);
  expect([...promised].filter((line) => !current.has(line)), 'gone').toEqual([]);
  expect([...current].filter((line) => !promised.has(line)), 'new').toEqual([]);
});
