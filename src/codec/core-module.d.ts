// The compiled cores. The `#core` entry of package.json picks the way that suits the runtime.

export function coreModule(): WebAssembly.Module;

/** Where it is embedded in JavaScript, it is stored as raw deflate. */
export function brotliModule(inflate: (deflated: Uint8Array) => Uint8Array): WebAssembly.Module;
