// Messages from JSON that is not one value a line: an array, or indented values in a row, as jq prints them.
// The text is cut up rather than parsed and printed again, so that numbers and escapes keep their spelling.

/** A string, a run of other characters, or any one character. A line end closes a string that is broken. */
const TOKEN = /"(?:[^"\\\r\n]|\\.)*"|[^ \t\r\n"[\]{},:]+|[^ \t\r\n]/g;

/** What a token adds to the depth of nesting. */
const depthChange = (token: string): number =>
  token === "[" || token === "{" ? 1 : token === "]" || token === "}" ? -1 : 0;

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Blanks out comment lines above JSON, and a Markdown fence around it. Lines keep their numbers. */
export function withoutWrapping(bytes: Buffer): Buffer {
  const [above] = /^(?:\s*(?:\/\/|#|```).*[\r\n])+(?=\s*[[{])/.exec(bytes.toString("latin1", 0, 4096)) ?? [];
  if (above === undefined) return bytes;
  const rest = bytes.toString("latin1", above.length).replace(/[\r\n]```\s*$/, "");
  return Buffer.from(above.replace(/[^\r\n]/g, " ") + rest, "latin1");
}

/** Whether a file with these first two lines is an array, or has values that span lines. */
export function isJsonDocument([first = "", second]: readonly string[]): boolean {
  if (second === undefined) return first.startsWith("[") && isJson(first);
  const depth = (first.match(TOKEN) ?? []).reduce((sum, token) => sum + depthChange(token), 0);
  // A log's line may open with a bracket too, and a list of lines may have a first one that was cut short.
  return depth > 0 && (first.startsWith("[") ? /^\[\s*(?:[[{"]|$)|,$/ : /^\{$|^\{\s*".*[,[{]$/).test(first);
}

/** Each message without the white space between its tokens, as a server would send it. */
export function jsonMessages(name: string, bytes: Buffer, limit: number): Buffer[] {
  // Latin-1 keeps every byte, and JSON's own characters are ASCII.
  const text = bytes.toString("latin1");
  const isArray = text.trimStart().startsWith("[");
  const messages: Buffer[] = [];
  const broken = (at: number): Error => {
    const line = text.slice(0, at).split(/\r\n?|\n/).length;
    return new Error(`${name} opens as JSON, but what starts on line ${line} is not valid JSON`);
  };

  let [depth, start, message] = [0, 0, ""];
  const messageDepth = isArray ? 1 : 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const isBetween = message === "";
    if (isBetween && token === "," && depth === messageDepth) continue;
    const isOuterBracket = isArray && isBetween && token === (depth === 0 ? "[" : "]");
    depth += depthChange(token);
    if (isOuterBracket) continue;
    if (isBetween) start = index;
    message += token;
    if (depth > messageDepth) continue;
    if (depth < messageDepth || !isJson(text.slice(start, index + token.length))) throw broken(start);
    if (messages.push(Buffer.from(message, "latin1")) === limit) return messages;
    message = "";
  }
  if (message !== "") throw broken(start);
  if (depth > 0) throw new Error(`${name} ends before its JSON array does`);
  if (messages.length === 0) throw new Error(`${name} holds an empty array: give one message an element`);
  if (!isArray && messages.length === 1) {
    throw new Error(`${name} holds one JSON object: give an array of messages, or one message a line`);
  }
  return messages;
}
