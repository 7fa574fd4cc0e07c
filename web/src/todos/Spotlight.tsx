import { Explanation, Rules, VerdictBadge } from "../ui/Verdict";
import { type Decision, decisionsOf, type Exchange } from "./decisions";
import { Bodies, Disclosure, Facts, type Phrase } from "./exchange";
import { useSignedInUser } from "./users";

interface Props {
  exchange: Exchange;
  history: Exchange[];
  ownerId?: string;
  phrase: Phrase;
}

/** A denial for want of a rule names none, so this finds the rules that let the user do the same elsewhere. */
function rulesElsewhere({ verdict, rules, question }: Decision, exchanges: Exchange[]) {
  if (verdict !== "denied" || rules.length > 0) return [];
  const allowed = exchanges
    .flatMap(decisionsOf)
    .find((other) => other.verdict === "allowed" && other.question.action?.name === question.action?.name);
  return allowed?.rules ?? [];
}

/** The decision on the user's last change, with the facts that bear on it. */
export function Spotlight({ exchange, history, ownerId, phrase }: Props) {
  const user = useSignedInUser();
  const [decision] = decisionsOf(exchange);
  if (!decision) return null;
  const elsewhere = rulesElsewhere(
    decision,
    history.filter(({ pdp }) => pdp === exchange.pdp),
  );
  return (
    <div className={`spotlight ${decision.verdict}`}>
      <div className="spotlight-head">
        <VerdictBadge verdict={decision.verdict} />
        <Facts exchange={exchange} topic={decision.question.action?.name} />
      </div>
      <h2>{phrase(decision.question)}</h2>
      <Explanation answer={decision} />
      <dl className="particulars">
        <dt>Asked by</dt>
        <dd>
          {user.id}
          {user.roles.map((role) => (
            <span key={role} className="tag">
              {role}
            </span>
          ))}
        </dd>
        {ownerId && (
          <>
            <dt>Owned by</dt>
            <dd>{ownerId}</dd>
          </>
        )}
      </dl>
      {elsewhere.length > 0 && (
        <div className="explanation">
          <small>This rule allowed it on another todo, but does not hold here:</small>
          <Rules rules={elsewhere} />
        </div>
      )}
      <Disclosure summary="Request and reply">
        <Bodies exchange={exchange} />
      </Disclosure>
    </div>
  );
}
