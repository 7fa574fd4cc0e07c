import { queryOptions, useQueryClient } from "@tanstack/react-query";
import { type Call, json } from "../api";
import { type Answer, field, list, type Question, readAnswer } from "../authzen";
import { useBackend } from "../backend";
import { parseJson } from "../ui/Payload";

/** One request to a PDP and its reply, as GET /decisions gives it. */
export interface Exchange {
  id: number;
  time: string;
  requestId: string;
  pdp: string;
  path: string;
  durationMs: number;
  status: number;
  request: string;
  reply: string;
  error?: string;
}

export interface Decision extends Answer {
  position: number;
  question: Question;
}

/** Pairs each question of an exchange with its answer. */
export function decisionsOf(exchange: Exchange): Decision[] {
  const { evaluations, ...defaults } = (parseJson(exchange.request) ?? {}) as { evaluations?: Question[] };
  const reply = parseJson(exchange.reply);
  const replies = evaluations ? list(field(reply, "evaluations")) : [reply];
  const unanswered: Answer = { ...readAnswer(undefined), reason: exchange.error };
  return (evaluations ?? [{}]).map((item, position) => ({
    position,
    question: { ...defaults, ...item },
    ...(exchange.error ? unanswered : readAnswer(replies[position])),
  }));
}

export const isFilter = (exchange: Exchange) => exchange.path.endsWith("/v1/filter");

const topicsOf = (exchange: Exchange) =>
  decisionsOf(exchange).map(({ question }) => JSON.stringify([question.action?.name, question.resource?.id]));

/** The server asks again where a PDP refuses a payload's shape, or batches. Then only the answer counts. */
function wasMadeGood(failed: Exchange, all: Exchange[]): boolean {
  if (!failed.error || isFilter(failed)) return false;
  // A refusal of the shape is confirmed once more after the answer.
  const mayFollowAnswer = failed.status === 400;
  const retries = all.filter(
    ({ id, requestId, error }) =>
      (id > failed.id || mayFollowAnswer) && requestId === failed.requestId && !error,
  );
  const answered = new Set(retries.flatMap(topicsOf));
  return topicsOf(failed).every((topic) => answered.has(topic));
}

export function useDecisionsQuery() {
  const { call } = useBackend();
  return queryOptions({
    queryKey: ["decisions"],
    queryFn: async () => {
      const { decisions } = await call("/decisions").then(json<{ decisions: Exchange[] }>);
      return decisions.filter((exchange) => !wasMadeGood(exchange, decisions));
    },
  });
}

/** Like call, but has the request's decisions kept, and the panel brought up to date. */
export function useExplainedCall() {
  const { config, call } = useBackend();
  const queries = useQueryClient();
  const { queryKey } = useDecisionsQuery();
  if (!config.searchDemo) return call;
  return (path: string, options: Call = {}) =>
    call(path, { ...options, headers: { ...options.headers, "X-Explain-Decisions": "true" } }).finally(
      async () => {
        // A read that is already under way may have missed this request.
        await queries.cancelQueries({ queryKey });
        void queries.invalidateQueries({ queryKey });
      },
    );
}
