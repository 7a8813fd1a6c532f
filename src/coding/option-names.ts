// The options of each function that codes HTTP, for checkSpelling.
import { optionNames } from "../codec/spelling.js";

const COMMON = optionNames("codings", "level", "idleTimeout");
const CODING = { ...COMMON, ...optionNames("accept", "minLength", "codeCredentialed", "policy") };
const HOP = {
  ...CODING,
  ...optionNames("share", "maxContexts", "stallTimeout", "maxBatch", "maxUnsentResets"),
};
const SOCKET = { ...HOP, ...optionNames("sendTimeout") };
const HOST = optionNames("role", "secure", "exchange");
const TRANSFER = optionNames("cache", "timeout", "maxBodyLength", "signal");
const PUSH = { ...TRANSFER, ...optionNames("onPush", "noPush", "maxReportLength") };

export const DICTIONARY_OPTIONS = optionNames("id", "name", "format");
export const HOP_OPTIONS = { ...HOP, ...HOST, ...optionNames("onPending", "onStreamError") };
export const WRAP_SOCKET_OPTIONS = { ...SOCKET, ...HOST };
export const HTTP2_OPTIONS = { ...SOCKET, ...optionNames("window", "maxUnread", "maxTotalUnread", "onLink") };
export const ATTACH_OPTIONS = { ...HTTP2_OPTIONS, ...optionNames("maxRequestLength", "contentEncoding") };
export const REQUEST_OPTIONS = { ...CODING, ...optionNames("codeRequests", "maxResponseLength") };
export const AGENT_OPTIONS = { ...SOCKET, ...optionNames("onLink", "maxResponseLength", "h2c") };

export const PROXY_OPTIONS = {
  ...ATTACH_OPTIONS,
  ...REQUEST_OPTIONS,
  ...optionNames("codeCrossSite", "cache", "deltas", "siteDictionary"),
  ...optionNames(
    "to",
    "tls",
    "ca",
    "onError",
    "responseTimeout",
    "bodyTimeout",
    "headTimeout",
    "keepAliveTimeout",
  ),
  ...optionNames(
    "maxClients",
    "maxConnections",
    "maxStreams",
    "maxHeaderSize",
    "maxAttempts",
    "maxRetryMemory",
  ),
};

export const FETCH_OPTIONS = {
  ...COMMON,
  ...optionNames("minLength", "codeCrossSite", "decodeRequests", "maxRequestLength"),
};

export const MIDDLEWARE_OPTIONS = {
  ...COMMON,
  ...optionNames(
    "cache",
    "deltas",
    "siteDictionary",
    "codeCrossSite",
    "threshold",
    "filter",
    "enforceEncoding",
  ),
  ...optionNames("chunkSize", "memLevel", "strategy", "windowBits", "flush", "finishFlush", "brotli"),
};

export const PUSH_CACHE_OPTIONS = optionNames("maxBytes", "maxEntries", "claimTimeout");
export const PUSH_CLIENT_OPTIONS = { ...PUSH, ...optionNames("maxOpenPushes", "share", "connect") };
export const PUSH_REQUEST_OPTIONS = { ...PUSH, ...optionNames("method", "headers", "body", "assetName") };
export const PUSH_ASSETS_OPTIONS = optionNames("maxOpenPushes", "onError", "onStream");
