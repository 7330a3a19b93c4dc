// Reads its terminal in the mode that its argument names, and prints the time of each message's first byte.
const isEditor = process.argv[2] === 'editor';
if (isEditor) process.stdin.setRawMode(true);
if (isEditor) process.stdout.write('\x1b[?2004h> ');
process.stdin.on('data', (data) => {
  const at = process.hrtime.bigint();
  if (data.includes('@@RZ:')) process.stdout.write(`\r\nat ${at}.\r\n`);
  if (isEditor) process.stdout.write(data.includes('\r') ? '\r\n> ' : String(data).replace(/\x1b\[20[01]~/g, ''));
});
