import { Box, Building2, FileText, Folder, Globe, type LucideIcon, User, Users } from "lucide-react";
import { entityOf, lineOf, type Step } from "./path";

const icons = new Map<string, LucideIcon>([
  ["user", User],
  ["group", Users],
  ["team", Users],
  ["organization", Building2],
  ["folder", Folder],
  ["document", FileText],
]);

export function Node({ name }: { name: string }) {
  const { type, id } = entityOf(name);
  const Icon = id === "*" ? Globe : (icons.get(type) ?? Box);
  return (
    <span className="node">
      <Icon />
      <span className="person">
        <small>{type}</small> <strong>{id === "*" ? "everyone" : id}</strong>
      </span>
    </span>
  );
}

/** Steps from the subject to the resource. */
export function Chain({ steps }: { steps: Step[] }) {
  return (
    <ol className="chain" aria-label="Path from the subject to the resource">
      {steps.map((step, position) => (
        <li key={lineOf(step)}>
          {position === 0 && <Node name={step.subject} />}{" "}
          <span className="edge">
            <span>{step.relation} of</span>
          </span>{" "}
          <Node name={step.resource} />
        </li>
      ))}
    </ol>
  );
}
