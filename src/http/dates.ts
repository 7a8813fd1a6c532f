const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAY = "(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?";
const TIME = String.raw`(?<time>\d\d:\d\d:\d\d)`;

/** Today's form, and the two obsolete ones that a recipient must still read (RFC 9110 section 5.6.7). */
const FORMS = [
  String.raw`, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) ${TIME} GMT`,
  String.raw`, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) ${TIME} GMT`,
  String.raw` (?<month>\w{3}) (?<day>[ \d]\d) ${TIME} (?<year>\d{4})`,
].map((form) => new RegExp(`^${WEEKDAY}${form}$`, "i"));

/** A year of two digits is the latest such year that is at most 50 years ahead. */
function fullYear(digits: string): number {
  if (digits.length === 4) return Number(digits);
  const latest = new Date().getUTCFullYear() + 50;
  return latest - ((latest - Number(digits)) % 100);
}

/** Milliseconds, or NaN. `Date.parse` would read "1" as a date, and a form without a zone as local time. */
export function parseHttpDate(text = ""): number {
  const parts = FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  if (!parts) return Number.NaN;
  const { day, month = "", year = "", time = "" } = parts;
  const [hours = 0, minutes = 0, seconds = 0] = time.split(":").map(Number);
  const monthIndex = MONTHS.indexOf(month.toLowerCase());
  const midnight = new Date(Date.UTC(fullYear(year), monthIndex, Number(day)));
  // Date.UTC carries 30 February over into March. A 60th second is a leap second.
  if (midnight.getUTCMonth() !== monthIndex || hours > 23 || minutes > 59 || seconds > 60) return Number.NaN;
  return midnight.getTime() + 1000 * (3600 * hours + 60 * minutes + seconds);
}
