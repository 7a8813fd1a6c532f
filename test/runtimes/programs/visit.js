// For a browser. From each origin it reads so many characters of each path, and one event.
async function read(url, length) {
  const { headers, body } = await fetch(url);
  let text = "";
  for await (const piece of body.pipeThrough(new TextDecoderStream())) {
    text += piece;
    if (text.length >= length) break;
  }
  return [headers.get("content-encoding"), text];
}

function firstEvent(url) {
  const source = new EventSource(url);
  return new Promise((resolve, reject) => {
    source.onmessage = ({ data }) => resolve(data);
    source.onerror = reject;
  }).finally(() => source.close());
}

export default async function visit({ origins, lengths }) {
  const seen = [];
  for (const origin of origins) {
    const bodies = [];
    for (const [path, length] of Object.entries(lengths)) bodies.push(await read(origin + path, length));
    seen.push([...bodies, await firstEvent(`${origin}/events`)]);
  }
  return seen;
}
