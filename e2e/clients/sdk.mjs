// Loads matrix-js-sdk, and talks to the test.
import { Console } from "node:console";
import { createInterface } from "node:readline";

// The SDK logs to the console, and standard output belongs to the test.
globalThis.console = new Console(process.stderr);
// The SDK needs this to send a message, and Node has it only from version 22.
Promise.withResolvers ??= () => {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
};
export const sdk = await import("matrix-js-sdk");

const questions = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
export const nextQuestion = async () => JSON.parse((await questions.next()).value);
export const answer = (value) => process.stdout.write(JSON.stringify(value) + "\n");
