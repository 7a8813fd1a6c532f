// A client that stops reading would hold a file and a socket for ever. On HTTP/2 it can do so while its connection
// stays lively, by withholding one stream's window, so each download is watched and not only the socket.

import type { ServerResponse } from "node:http";
import type { Http2Session, ServerHttp2Stream } from "node:http2";
import { Timer } from "../../coding/timer.js";

/** The downloads of one connection. */
interface Downloads {
  count: number;
  movedAt: number;
}

const connections = new WeakMap<object, Downloads>();

/** A reset cannot reach a client that reads nothing at all, so one that then ignores a PING loses its connection. */
function dropIfDeaf(session: Http2Session, timeout: number): void {
  const timer = new Timer(timeout, () => session.destroy());
  timer.start();
  session.ping(() => timer.stop());
}

/** Cuts a download that takes no more for `timeout` milliseconds. Returns a function that notes progress. */
export function cutWhenStalled(download: ServerResponse | ServerHttp2Stream, timeout: number): () => void {
  const session = "session" in download ? download.session : undefined;
  const downloads = connections.get(session ?? download) ?? { count: 0, movedAt: 0 };
  connections.set(session ?? download, downloads);
  let timeouts = 0;

  const timer = new Timer(timeout, () => {
    // Streams take turns on a slow link. While the others move, this one may wait a timeout for each of them.
    if (++timeouts < downloads.count && performance.now() - downloads.movedAt < timeout / 2)
      return timer.start();
    download.destroy(new Error(`the client took nothing for ${timeout} ms`));
    if (session && !session.destroyed) dropIfDeaf(session, timeout);
  });
  const moved = (): void => {
    if (download.destroyed) return;
    timeouts = 0;
    downloads.movedAt = performance.now();
    timer.restart();
  };
  downloads.count++;
  moved();
  // After a reset with NO_ERROR, Node would wait for ever for the write in progress, and never close the stream.
  download.once("aborted", () => download.destroy());
  download.on("drain", moved).once("close", () => {
    downloads.count--;
    timer.stop();
  });
  return moved;
}
