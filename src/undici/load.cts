// undici is optional, and a version that is too new for this Node crashes as it loads. `require` can wait until
// that has been checked, where an import cannot, and bundlers still follow it.
export = {
  manifest(): { version: string; engines: { node: string } } | undefined {
    try {
      return require("undici/package.json");
    } catch {
      return undefined;
    }
  },
  library: (): unknown => require("undici"),
};
