import { Ban, Check, FileCode, Unplug } from "lucide-react";
import type { Answer, Rule, Verdict } from "../authzen";

const looks = {
  allowed: { Icon: Check, label: "Allowed" },
  denied: { Icon: Ban, label: "Denied" },
  unanswered: { Icon: Unplug, label: "No answer" },
};

export function VerdictBadge({ verdict }: { verdict: Verdict }) {
  const { Icon, label } = looks[verdict];
  return (
    <span className={`badge ${verdict}`}>
      <Icon />
      {label}
    </span>
  );
}

export function Explanation({ answer }: { answer: Answer }) {
  return (
    <div className="explanation">
      <p>{answer.reason ?? "This PDP gave no reason."}</p>
      {answer.rules.length > 0 && <Rules rules={answer.rules} />}
    </div>
  );
}

function Rules({ rules }: { rules: Rule[] }) {
  return (
    <div className="rules">
      {rules.map(({ id, file, line }) => (
        <p key={`${file}:${line}:${id}`} className="rule">
          <FileCode />
          <code>{id}</code>
          <small>
            {file}:{line}
          </small>
        </p>
      ))}
    </div>
  );
}
