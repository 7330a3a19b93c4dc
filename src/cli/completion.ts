import type { Command } from 'commander';
import type { Session } from '../client/session.js';
import type { Hub } from '../hub/hub.js';
import { allClaims } from '../registry/claims.js';
import { listMachines } from '../registry/machine-list.js';
import { examples } from './define.js';

/** A key press must not hang on a hub that is away. */
const PATIENCE_MS = 1000;

function subcommands(parent: Command): string[] {
  return parent.commands.filter((entry) => examples.has(entry)).flatMap((entry) => [entry.name(), ...entry.aliases()]);
}

/** The first word is completed by the shell alone; the rest by `agx complete`, and else as a file. */
export function completionScript(program: Command, shell: 'bash' | 'zsh' | 'fish'): string {
  const commands = subcommands(program).join(' ');
  return {
    bash: `_agx() {
  local word=\${COMP_WORDS[COMP_CWORD]} choices='${commands}'
  [ "$COMP_CWORD" -gt 1 ] && choices=$(agx complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -F _agx agx`,
    zsh: `#compdef agx
_agx() {
  local -a choices=(${commands})
  (( CURRENT > 2 )) && choices=(\${(f)"$(agx complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  compadd -a choices || _files
}
if [ "$funcstack[1]" = _agx ]; then _agx "$@"; else
  (( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
  compdef _agx agx
fi`,
    fish: `complete -c agx -f -n 'test (count (commandline -opc)) -eq 1' -a '${commands}'
complete -c agx -f -n 'test (count (commandline -opc)) -gt 1' -a '(set -l words (commandline -opc); set -l word (commandline -ct); agx complete -- $words[2..-1] "$word" 2>/dev/null)'
complete -c agx -s f -l file -r -F`,
  }[shell];
}

/** What may stand for the last of `words`. It starts no hub. */
export async function candidates(program: Command, words: string[], session: Session): Promise<string[]> {
  let [command, given] = [program, 0];
  const takesValue = (word = ''): Command['options'][number] | undefined => command.options.find(({ long, short, required }) => required && (long === word || short === word));
  for (const [index, word] of words.slice(0, -1).entries()) {
    const child = command.commands.find((entry) => entry.name() === word || entry.aliases().includes(word));
    if (child) command = child;
    else if (!word.startsWith('-') && !takesValue(words[index - 1])) given++;
  }
  const option = takesValue(words.at(-2));
  if (!option && words.at(-1)?.startsWith('-')) return command.options.flatMap(({ long }) => long ?? []);
  if (!option && command.commands.length > 0) return subcommands(command);
  if (command.name() === 'help') return subcommands(program);
  const last = command.registeredArguments.at(-1);
  const wanted = option ?? command.registeredArguments[given] ?? (last?.variadic ? last : undefined);
  if (wanted?.argChoices) return wanted.argChoices;
  const ask = (list: (hub: Hub) => Promise<string[]>): Promise<string[]> => session.link.use(list, { background: true, signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => []);
  if (!option && wanted?.name() === 'machine') return ask(async (hub) => (await listMachines(hub)).map(({ label }) => label));
  if (!/^(to|names?|as|from|allow)$/.test(wanted?.name() ?? '')) return [];
  return ask(async (hub) => [...new Set((await allClaims(hub)).flatMap(({ name, tags }) => [name, ...(wanted?.name() === 'to' ? tags.map((tag) => `@${tag}`) : [])]))]);
}
