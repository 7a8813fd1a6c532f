import { BodyDecoder } from "./body-decoder.js";
import { BodyEncoder } from "./body-encoder.js";
import type { Connection } from "./connection.js";
import { Encoders } from "./encoders.js";
import { SharedReceiver } from "./shared/receiver.js";
import { SharedSender } from "./shared/sender.js";

/** All of a connection that holds the codec's memory. */
export class Coders {
  readonly encoders: Encoders;
  readonly encoder: BodyEncoder;
  readonly decoder: BodyDecoder;
  readonly sharedSender: SharedSender | undefined;
  /** Absent unless this end shares, and from the moment that the peer turns out to be stock. */
  sharedReceiver: SharedReceiver | undefined;

  constructor(connection: Connection) {
    if (connection.shareKey) {
      this.sharedSender = new SharedSender(connection);
      this.sharedReceiver = new SharedReceiver(connection);
    }
    this.encoders = new Encoders(connection);
    this.encoder = new BodyEncoder(connection, this.encoders, this.sharedSender);
    this.decoder = new BodyDecoder(connection);
    connection.onRelease = (stream) => {
      this.decoder.drop(stream);
      this.encoder.release(stream);
    };
  }

  /** Ends the contexts that the peer's settings or our codings no longer allow, ahead of our acknowledgement. */
  fit(): void {
    this.encoders.finishWithdrawn();
    this.sharedSender?.fit();
  }

  stopSharing(): void {
    this.sharedSender?.close();
    this.sharedReceiver?.close();
    this.sharedReceiver = undefined;
  }
}
