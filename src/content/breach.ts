// BREACH needs the victim's browser to send the attacker's text with the victim's credentials, thousands of times.
import { cacheControlOf } from "../http/cache-control.js";
import { type Fields, fieldText } from "../http/fields.js";

/** Whether another site can make a browser repeat this request, credentials and all. */
export function isForgeable(request: Fields): boolean {
  if (request["sec-fetch-site"] !== "cross-site" || isUsersNavigation(request)) return false;
  // A browser adds cookies, Basic and the like by itself. A bearer token comes from a script that has it already.
  const isAdded = (name: string): boolean => !/^bearer [^,]*$/i.test(fieldText(request, name) ?? "bearer ");
  return request.cookie !== undefined || isAdded("authorization") || isAdded("proxy-authorization");
}

/** Whether any cache may hand this response to anyone, so that it holds no secret. */
export function isPublic(response: Fields): boolean {
  const directives = cacheControlOf(response);
  return directives.has("public") && !directives.has("private");
}

/** One click can navigate any number of frames, so only a top-level navigation counts. */
function isUsersNavigation(request: Fields): boolean {
  return (
    request["sec-fetch-mode"] === "navigate" &&
    request["sec-fetch-user"] === "?1" &&
    (request["sec-fetch-dest"] ?? "document") === "document"
  );
}
