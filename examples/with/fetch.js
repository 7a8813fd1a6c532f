// Run: node fetch.js URL, with the URL that one of the example servers prints.
import { createAgent } from "hopzip/undici";

const url = process.argv[2];
const dispatcher = createAgent();
const response = await fetch(url, { dispatcher });
console.log(`${(await response.json()).length} orders`);
