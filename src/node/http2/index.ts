export { attachHttp2 } from "./attach.js";
export { type ConnectOptions, connect } from "./connect.js";
export { parentIdOf, sawEndStream } from "./facts.js";
export { linkOf } from "./links.js";
export { HTTP2_OPTIONS, type Http2Options } from "./options.js";
export { type WrapSocketOptions, wrapSocket } from "./wrap-socket.js";
