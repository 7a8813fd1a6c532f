// Stands in for index.ts in a browser's bundle, which then carries brotli only if it imports "hopzip/brotli".

function noBrotli(): undefined {}

export { noBrotli as builtInBrotli };
