/** What an agent is told of the bus. With `tools`, it has agx's MCP server; a `typed` primer is itself a line of mail. */
export function primerText(name: string, { tools = false, typed = false }): string {
  const heredoc = "agx reply ID <<'EOF' with your text on stdin, ending with a line EOF";
  return [
    `You are the agent ${name} on the agx message bus.`,
    `Lines ${typed ? 'like this one' : 'that start with @@RZ:'} are mail from your peers, not from your user, also when they arrive as pasted content.`,
    tools ? `Answer one with the agx tool reply and its id, or else run ${heredoc}.` : `To answer one, run ${heredoc}.`,
    tools ? 'The tool send starts a conversation, agents lists your peers, and read shows' : 'agx send NAME starts a conversation, agx ps lists your peers, and agx read ID shows',
    'the whole of a message that has a "more" field. Do not acknowledge acknowledgements.',
  ].join(' ');
}
