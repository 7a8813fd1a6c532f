import type { Command } from "commander";
import { failure, reportError, rewordErrors } from "./terminal.js";
import { TypedWords } from "./typed-words.js";

/** Runs a program so that any mistake or failure ends in one line on stderr and a non-zero exit code. */
export async function runProgram(program: Command, commands: readonly Command[] = []): Promise<void> {
  program.configureOutput({
    outputError: (text) => reportError(text.replace(/^error: /, "").replace("\n(Did you", " (Did you")),
  });
  for (const command of commands) program.addCommand(command.copyInheritedSettings(program));
  const typed = new TypedWords(program, process.argv.slice(2));
  rewordErrors((message) => typed.respell(message));

  // The reader has had enough, as in `hopzip get URL | head`: stop without a word, as SIGPIPE would.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") reportError(failure("cannot write to stdout", error));
    process.exit(error.code === "EPIPE" ? 141 : 1);
  });

  try {
    await program.parseAsync(typed.words, { from: "user" });
  } catch (error) {
    reportError(error);
    process.exit(1);
  }
}
