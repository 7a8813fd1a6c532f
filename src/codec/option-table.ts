// A function's options are one table. Each row is an option's name, type, default and check, and the function's
// public type, its settings and the spelling check all derive from the table.
import { atLeast, checkFlag, checkLevel, invalid } from "./checks.js";

/** Turns what the user gave into a setting, or throws INVALID_OPTION. `null` counts as absent. */
export type Option<Given, Setting = Given> = (given: Given | undefined, name: string) => Setting;

export type OptionTable = Readonly<Record<string, (given: never, name: string) => unknown>>;

/** What a user may pass. */
export type OptionsOf<Table extends OptionTable> = { [Name in keyof Table]?: Parameters<Table[Name]>[0] };

/** The same, checked and with every default filled in. */
export type SettingsOf<Table extends OptionTable> = {
  readonly [Name in keyof Table]: ReturnType<Table[Name]>;
};

export function readOptions<Table extends OptionTable>(
  table: Table,
  options: OptionsOf<NoInfer<Table>>,
): SettingsOf<Table> {
  const settings: Record<string, unknown> = {};
  for (const name in table) settings[name] = (table[name] as Option<unknown>)(options[name], name);
  return settings as SettingsOf<Table>;
}

export function flag(byDefault: boolean): Option<boolean> {
  return (given, name) => checkFlag(name, given ?? byDefault);
}

/** A whole number from `least` up, or Infinity. One above `most` counts as `most`. */
export function limit(byDefault: number, least = 0, most = Infinity): Option<number> {
  return (given, name) => Math.min(atLeast(least, name, given ?? byDefault), most);
}

/** Without one, each coding has its own default. */
export const optionalLevel: Option<number, number | undefined> = (given) =>
  given == null ? undefined : checkLevel(given);

export function callback<Callback extends (...args: never[]) => unknown>(): Option<
  Callback,
  Callback | undefined
> {
  return (given, name) => {
    if (given == null || typeof given === "function") return given ?? undefined;
    throw invalid(name, "a function", given);
  };
}

/** For an option that is handed to Node or a library, which checks it. */
export function passedOn<Given>(): Option<Given, Given | undefined> {
  return (given) => given;
}
