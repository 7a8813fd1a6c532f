export { WITHOUT_RANGE } from "./validators.js";
