// For `node --import`. The process dies whenever it turns a message with one of these phrases into text.
const { decode } = TextDecoder.prototype;

TextDecoder.prototype.decode = function (...args) {
  const text = decode.apply(this, args);
  if (text.includes('crash by signal')) process.kill(process.pid, 'SIGKILL');
  if (text.includes('crash by error')) throw new RangeError('planted');
  return text;
};

// It also dies when the provider has embedded this phrase.
const { fetch } = globalThis;

globalThis.fetch = async (url, request) => {
  const response = await fetch(url, request);
  if (response.ok && request?.body?.includes('crash when embedded')) process.kill(process.pid, 'SIGKILL');
  return response;
};
