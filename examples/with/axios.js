// Run: node axios.js URL, with the URL that one of the example servers prints.
import axios from "axios";
import { request } from "hopzip/node";

const api = axios.create({ transport: { request } });
const { data } = await api.get(process.argv[2]);
console.log(`${data.length} orders`);
