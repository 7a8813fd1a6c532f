/** Node's private symbols have no registry, so they are known by their descriptions. */
export function symbolOf(owner: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(owner).find((key) => key.description === description);
}

/** Makes a reader for one of Node's private fields. It looks for the symbol once, since streams are many. */
export function hiddenField<T>(description: string): (owner: object) => T | undefined {
  let key: symbol | undefined;
  return (owner) => {
    key ??= symbolOf(owner, description);
    return key && (owner as Record<symbol, T | undefined>)[key];
  };
}
