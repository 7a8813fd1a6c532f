/** A process warning where the runtime has them, and else a line on the console. */
export function warn(code: string, message: string): void {
  const { process } = globalThis as { process?: { emitWarning?(message: string, options: object): void } };
  if (process?.emitWarning) process.emitWarning(message, { code });
  else console.warn(message);
}
