export { attachHttp2 } from "./attach.js";
export { type ConnectOptions, connect } from "./connect.js";
export { parentIdOf } from "./exchanges.js";
export { linkOf } from "./links.js";
export { HTTP2_OPTIONS, type Http2Options } from "./options.js";
export { sawEndStream } from "./truncation.js";
export { type WrapSocketOptions, wrapSocket } from "./wrap-socket.js";
