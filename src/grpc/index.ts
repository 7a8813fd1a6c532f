// @grpc/grpc-js makes its own node:http2 servers and sessions, and has no option for what lies under them. So hopzip
// steps in at the one method of each end that makes them. It works on the caller's objects and never loads the
// library, since a program often holds several copies of it.

import { lendDiagnostics } from "../node/diagnostics.js";

export { type WrapCredentialsOptions, wrapCredentials } from "./credentials.js";
export { type AttachOptions, attach } from "./server.js";

lendDiagnostics();
