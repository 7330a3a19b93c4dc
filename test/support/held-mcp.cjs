// Preloaded into `agx mcp`, keeps it from starting until the file named by RELEASE_MCP exists.
const { existsSync } = require('node:fs');

while (process.argv.includes('mcp') && !existsSync(process.env.RELEASE_MCP)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
