import { useQuery } from "@tanstack/react-query";
import { json } from "../api";
import { field, list, readAnswer } from "../authzen";
import { useBackend } from "../backend";
import { Loaded } from "../ui/states";
import { Explanation, VerdictBadge } from "../ui/Verdict";
import { Chain } from "./Chain";
import { chainsOf, entityOf, lineOf } from "./path";

export interface Asked {
  subject: string;
  permission: string;
  resource: string;
}

/** Asks the built-in PDP, and waits while there is no question. */
export function useCheck(asked?: Asked) {
  const { call } = useBackend();
  const body = asked && {
    subject: entityOf(asked.subject),
    action: { name: asked.permission },
    resource: entityOf(asked.resource),
  };
  return useQuery({
    queryKey: ["check", body],
    queryFn: async () => {
      const reply = await call("/search/explain", { method: "POST", body }).then(json);
      return { ...readAnswer(reply), path: list(field(field(reply, "context"), "path")).map(String) };
    },
    enabled: asked !== undefined,
  });
}

export function Check({ asked, query }: { asked: Asked; query: ReturnType<typeof useCheck> }) {
  return (
    <section className="card" aria-label="Answer" aria-live="polite">
      <Loaded query={query}>
        {(answer) => (
          <div className={`spotlight ${answer.verdict}`}>
            <div className="spotlight-head">
              <VerdictBadge verdict={answer.verdict} />
            </div>
            <h2>
              May {entityOf(asked.subject).id} {asked.permission} {entityOf(asked.resource).id}?
            </h2>
            {chainsOf(answer.path).map((steps) => (
              <Chain key={steps.map(lineOf).join()} steps={steps} />
            ))}
            <Explanation answer={answer} />
          </div>
        )}
      </Loaded>
    </section>
  );
}
