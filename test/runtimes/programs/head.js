// Answers HEAD as it does GET, or for /bare with no body and the plain length.
import { withCompression } from "hopzip/fetch";

export default {
  fetch: withCompression(({ url }) =>
    url.endsWith("/bare")
      ? new Response(null, { headers: { "content-length": "2000" } })
      : new Response("<".repeat(2000)),
  ),
};
