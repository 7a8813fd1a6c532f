// What the example servers answer with: about 90 KB of JSON.
export const orders = Array.from({ length: 2000 }, (_, id) => ({
  id,
  customer: `customer-${id % 97}`,
  items: id % 7,
}));

export const address = { host: "127.0.0.1", port: Number(process.env.PORT ?? 3000) };

export const announce = (server) => console.log(`http://127.0.0.1:${server.address().port}/orders`);
