import { useQuery } from "@tanstack/react-query";
import { Layers, MousePointerClick } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Question } from "../authzen";
import { Payload } from "../ui/Payload";
import { Empty, Loaded } from "../ui/states";
import { Explanation, VerdictBadge } from "../ui/Verdict";
import { decisionsOf, type Exchange, useDecisionsQuery } from "./decisions";
import type { Outcome, Todo } from "./todos";
import { useSignedInUser } from "./users";

const shownAtFirst = 5;

type Phrase = (question: Question) => string;

function usePhrase(todos: Todo[]): Phrase {
  const [name] = useSignedInUser().name.split(" ");
  return ({ action, resource }) => {
    const title = todos.find(({ ID }) => ID === resource?.id)?.Title;
    const todo = title ? `“${title}”` : "a todo";
    const deeds: Record<string, string> = {
      can_read_todos: "read the list",
      can_read_user: resource?.id?.includes("@") ? `see ${resource.id}` : "see a profile",
      can_create_todo: "add a todo",
      can_update_todo: `change ${todo}`,
      can_delete_todo: `delete ${todo}`,
    };
    return `May ${name} ${deeds[action?.name ?? ""] ?? "do this"}?`;
  };
}

export function DecisionPanel({ outcome, todos }: { outcome?: Outcome; todos: Todo[] }) {
  const query = useQuery(useDecisionsQuery());
  const phrase = usePhrase(outcome?.todo ? [outcome.todo, ...todos] : todos);
  const [showAll, setShowAll] = useState(false);

  return (
    <div className="stack">
      <section className="card" aria-label="Your last action" aria-live="polite">
        {outcome?.exchange ? (
          <Spotlight key={outcome.exchange.id} exchange={outcome.exchange} phrase={phrase} />
        ) : (
          <Empty Icon={MousePointerClick} title="See the reason for a decision">
            Add, complete, rename or delete a todo. The question and its answer appear here.
          </Empty>
        )}
      </section>
      <section className="card" aria-labelledby="history-title">
        <header>
          <h2 id="history-title">Recent questions</h2>
          <small>newest first</small>
        </header>
        <Loaded query={query}>
          {(exchanges) => (
            <>
              {exchanges.length === 0 && <Empty Icon={Layers} title="No questions yet" />}
              <ol className="history">
                {exchanges.slice(0, showAll ? undefined : shownAtFirst).map((exchange) => (
                  <HistoryRow key={exchange.id} exchange={exchange} phrase={phrase} />
                ))}
              </ol>
              {exchanges.length > shownAtFirst && (
                <footer>
                  <button type="button" className="link" onClick={() => setShowAll(!showAll)}>
                    {showAll ? "Show fewer" : `Show all ${exchanges.length}`}
                  </button>
                </footer>
              )}
            </>
          )}
        </Loaded>
      </section>
    </div>
  );
}

interface ExchangeProps {
  exchange: Exchange;
  phrase: Phrase;
}

function Spotlight({ exchange, phrase }: ExchangeProps) {
  const [decision] = decisionsOf(exchange);
  if (!decision) return null;
  return (
    <div className={`spotlight ${decision.verdict}`}>
      <div className="spotlight-head">
        <VerdictBadge verdict={decision.verdict} />
        <Facts exchange={exchange} action={decision.question.action?.name} />
      </div>
      <h2>{phrase(decision.question)}</h2>
      <Explanation answer={decision} />
      <Disclosure summary="Request and reply">
        <Bodies exchange={exchange} />
      </Disclosure>
    </div>
  );
}

function HistoryRow({ exchange, phrase }: ExchangeProps) {
  const decisions = decisionsOf(exchange);
  const only = decisions.length === 1 ? decisions[0] : undefined;
  const allowed = decisions.filter(({ verdict }) => verdict === "allowed").length;
  const summary = (
    <>
      <span className="history-text">
        {only ? phrase(only.question) : `What should look locked? ${decisions.length} questions`}
        <Facts
          exchange={exchange}
          action={only ? (only.rules[0]?.id ?? only.question.action?.name) : "batch"}
        />
      </span>
      {only || exchange.error ? (
        <VerdictBadge verdict={only?.verdict ?? "unanswered"} />
      ) : (
        <span className="badge">
          <Layers />
          {allowed} allowed
        </span>
      )}
    </>
  );
  return (
    <li>
      <Disclosure summary={summary}>
        {decisions.map((decision) => (
          <div key={decision.position} className="answer">
            {!only && (
              <p className="answer-head">
                {phrase(decision.question)} <VerdictBadge verdict={decision.verdict} />
              </p>
            )}
            <Explanation answer={decision} />
          </div>
        ))}
        <Bodies exchange={exchange} />
      </Disclosure>
    </li>
  );
}

function Facts({ exchange: { pdp, durationMs }, action }: { exchange: Exchange; action?: string }) {
  const duration = durationMs < 10 ? durationMs.toFixed(2) : Math.round(durationMs);
  return (
    <small>
      <code>{action}</code> · {pdp} · {duration}&nbsp;ms
    </small>
  );
}

function Bodies({ exchange: { path, request, status, reply } }: { exchange: Exchange }) {
  return (
    <>
      <Payload title="Request" detail={`POST ${path}`} body={request} />
      <Payload title="Reply" detail={status ? String(status) : "none came"} body={reply} />
    </>
  );
}

/** Renders its children only while it is open, as a hundred batches are a lot to draw. */
function Disclosure({ summary, children }: { summary: ReactNode; children: ReactNode }) {
  const [open, setOpen] = useState(false);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{summary}</summary>
      {open && <div className="disclosed">{children}</div>}
    </details>
  );
}
