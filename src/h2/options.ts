import { HopzipError } from "../codec/errors.js";
import { callback, limit, type OptionsOf, readOptions, type SettingsOf } from "../codec/option-table.js";
import type { Exchange } from "../coding/exchange.js";
import {
  CODING_OPTIONS,
  type CodingConfig,
  type CodingOptions,
  resolveCodingOptions,
} from "../coding/options.js";
import { DEFAULT_WINDOW } from "./frames.js";
import { INITIAL_MAX_CONTEXTS } from "./settings.js";
import { checkShare } from "./shared/key.js";

const MAX_SETTING_VALUE = 0xffff_ffff;

const CONNECTION_OPTIONS = {
  /**
   * Compresses small bodies against earlier ones on the connection, where the peer shares too. With `true`, only
   * bodies with the same authority and credentials share a history; a function names the history itself.
   * A body's length then tells how much it resembles the others: see docs/sharing.md. Default: false.
   */
  share: checkShare,
  /** The coding layers that the peer may hold open towards us. Default: 128. */
  maxContexts: limit(INITIAL_MAX_CONTEXTS, 0, MAX_SETTING_VALUE),
  /** Milliseconds of silence in the middle of a frame after which the connection fails. Default: 120,000. */
  stallTimeout: limit(120_000, 1),
  /** Bytes of DATA that the stack may hand over in one go, however large the peer's window. Default: 1 MiB. */
  maxBatch: limit(2 ** 20, DEFAULT_WINDOW),
  /** Streams that we may reset while the peer reads nothing, before the connection fails. Default: 1,000. */
  maxUnsentResets: limit(1000),
};

export const HOP_OPTIONS = { ...CODING_OPTIONS, ...CONNECTION_OPTIONS };

/** The options of one HTTP/2 connection. `Infinity` lifts a limit. */
export interface HopOptions extends CodingOptions, OptionsOf<typeof CONNECTION_OPTIONS> {}

export interface HopConfig extends CodingConfig, SettingsOf<typeof CONNECTION_OPTIONS> {}

export function resolveHopOptions(options: HopOptions): HopConfig {
  return Object.assign(resolveCodingOptions(options), readOptions(CONNECTION_OPTIONS, options));
}

/** What the frames tell of a stream, and a stack may hide. It stays readable after the stream closes. */
export interface StreamFacts {
  readonly id: number;
  /** For a pushed stream, the stream that it was promised on. */
  readonly parentId: number | undefined;
  /** Whether our side is still open, as far as the hop has read the stack's output. */
  readonly isSending: boolean;
  /** The HEADERS frames that we have sent, interim responses included. */
  readonly sentHeads: number;
  /** Whether a context of the peer's is open, or was when the stream closed: no checksum has covered its bytes. */
  readonly isUnchecked: boolean;
  /** Whether the peer has sent its headers here, and speaks this extension. */
  readonly hasCodingSender: boolean;
}

/** The layer under node:http2, which knows more of its stack than other hosts. That stack announces each frame at once. */
export interface StreamWatcher {
  /** A stream has been opened or promised, by either side. */
  onStream(stream: StreamFacts): void;
  /** The stack is about to read a RST_STREAM of the peer's. */
  onPeerReset(streamId: number, errorCode: number): void;
  /** The stack is about to read body bytes. `isShared`: some were decoded, and they are for more than one stream. */
  onBodySlice(isShared: boolean): void;
  /** The length of a body that the application has ended, if nothing more of its stream can follow this frame. */
  wholeLength(streamId: number, frame: "reset" | "goaway"): number | undefined;
}

/** What only hopzip's own hosts give a hop. */
export interface OwnHost extends HopHost {
  /** A stream fails with OUTPUT_LIMIT once its compressed frames stand for more bytes than this. */
  readonly maxDecodedLength?: number | undefined;
  /** These make the arrays that reads return, for a host that can do with parts of a pool. */
  allocateForPeer?(length: number): Uint8Array;
  allocateForStack?(length: number): Uint8Array;
}

/** What a hop cannot read from the frames, and how it gets its host's attention. */
export interface HopHost {
  /** Which end of the connection the local HTTP/2 stack is. */
  role: "client" | "server";
  /** Whether the connection is encrypted. The default, `true`, is the careful one. */
  secure?: boolean | undefined;
  /** The headers of a stream whose body is about to be sent, and the body's length if that is known. */
  exchange?(streamId: number): (Exchange & { readonly length?: number | undefined }) | undefined;
  /** There is output that no write to its side has caused. Read both sides soon, but not from within this call. */
  onPending?(): void;
  /** Why the RST_STREAM that the stack is about to read was sent. */
  onStreamError?(streamId: number, error: HopzipError): void;
}

/** The checks of {@link HopHost}. Its members are methods, which a table could not declare. */
export const HOST_OPTIONS = {
  role: (given: HopHost["role"] | undefined) => {
    if (given === "client" || given === "server") return given;
    throw new HopzipError("INVALID_OPTION", 'role must be "client" or "server"');
  },
  secure: (given: boolean | undefined) => given ?? true,
  exchange: callback<Required<HopHost>["exchange"]>(),
  onPending: callback<Required<HopHost>["onPending"]>(),
  onStreamError: callback<Required<HopHost>["onStreamError"]>(),
};
