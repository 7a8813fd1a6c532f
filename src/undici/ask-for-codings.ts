// TE belongs to one HTTP/1.1 connection: HTTP/2 forbids it, and Connection must name it. So both go in at the socket.
import type { Socket } from "node:net";
import type { CodingConfig } from "../coding/options.js";
import { isReported, reportBody } from "../coding/report.js";
import { offerCodings } from "../h1/transfer-codings.js";
import { parseList } from "../http/list.js";
import { editHeads } from "../node/internals/undici.js";

const LEAVES_HTTP = /^CONNECT |\r\nconnection: upgrade\r\n/;
const CONNECTION_LINE = /\r\nconnection: [^\r]*/;
const HAS_BODY = /\r\n(content-length: [1-9]|transfer-encoding:)/;
const TE_VALUES = /(?<=\r\nte: )[^\r]*/gi;

/** Makes each request that undici sends on this socket ask for the codings that we accept. */
export function askForCodings(socket: Socket, config: CodingConfig): void {
  const offer = offerCodings(config.accept).join(", ");
  editHeads(socket, (head) => {
    if (LEAVES_HTTP.test(head)) return undefined;
    if (isReported(config) && HAS_BODY.test(head)) reportUpload(head, config);
    // A caller who names codings has made the choice.
    const hasChosen = parseList(head.match(TE_VALUES)).some((member) => member !== "trailers");
    if (hasChosen) return head.replace(CONNECTION_LINE, "$&, TE");
    return offer === "" ? head : head.replace(CONNECTION_LINE, `$&, TE\r\nte: ${offer}`);
  });
}

/** HTTP/1.1 cannot ask whether a server decodes a request, so an upload goes plain. */
function reportUpload(head: string, config: CodingConfig): void {
  const [method, path] = head.split(" ", 2);
  reportBody(config, "transfer-encoding", { request: { ":method": method, ":path": path } }, "not-accepted");
}
