export interface Entity {
  type: string;
  id?: string;
}

export interface Question {
  subject?: Entity;
  action?: { name: string };
  resource?: Entity;
}

export type Target = keyof Question;

export interface Rule {
  id: string;
  file: string;
  line: number;
}

export type Verdict = "allowed" | "denied" | "unanswered";

export interface Answer {
  verdict: Verdict;
  reason?: string;
  rules: Rule[];
}

/** Reads a field of JSON that any PDP may have sent, in any shape. */
export const field = (value: unknown, name: string): unknown =>
  typeof value === "object" && value !== null ? Reflect.get(value, name) : undefined;

export const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** A reason is a string, a list, or an object of strings by language or code. */
function text(value: unknown): string | undefined {
  if (typeof value === "string") return value || undefined;
  if (typeof value !== "object" || value === null) return undefined;
  const words = Object.values(value).filter((each) => typeof each === "string");
  return text(field(value, "en")) ?? (words.join(" ") || undefined);
}

const isRule = (value: unknown): value is Rule =>
  typeof field(value, "id") === "string" &&
  typeof field(value, "file") === "string" &&
  typeof field(value, "line") === "number";

/** Only the boolean true is a yes, and a no that carries an error is no answer. */
export function readAnswer(reply: unknown): Answer {
  const decision = field(reply, "decision");
  const context = field(reply, "context");
  const [error, ...reasons] = ["error", "reason", "reason_user", "reason_admin"].map((name) =>
    text(field(context, name)),
  );
  return {
    verdict: decision === true ? "allowed" : decision === false && !error ? "denied" : "unanswered",
    reason: error ?? reasons.find(Boolean),
    rules: list(field(context, "rules")).filter(isRule),
  };
}
