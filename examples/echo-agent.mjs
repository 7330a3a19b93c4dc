// An agent that answers every message in capitals. Try: agx ask shouter "hello"
import { connect } from 'agx-bus';

const bus = await connect();
const agent = await bus.agent('shouter');
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => agent.close());

for await (const message of agent) {
  if (!message.ref) await agent.reply(message, message.text.toUpperCase());
}
await bus.close();
